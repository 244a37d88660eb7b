"""The accuracy table: `python -m benchmarks.accuracy [DATA_FOLDER] [--lives N]`.

Forecasts are scored at fixed shares of each life, and an empty one is a miss. The measured sets are
read from DATA_FOLDER and skipped where it is absent.
"""

import argparse
import dataclasses
import logging
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks import rivals
from monitor import Asset
from monitor.analysis.backtest import cross_validated
from monitor.analysis.past_lives import history_from, with_history
from monitor.analysis.scoring import score
from monitor.cli.common import print_table
from monitor.degradation.history import History
from monitor.records import Floats
from monitor.runtime.workers import Workers
from simulators import Healthy, Wiener
from tests.degradation.lives import (
    DATA,
    MEASURED,
    SIMULATED_SHARES,
    TWO_TANK,
    forecasts_at,
    measured_lives,
    simulated_lives,
)

_COLUMNS = ("lives", "method", "RMSE (s)", "holds", "before p05", "width ÷ truth")
_WEAR = {
    "linear": Wiener(life=43200),
    "twice the diffusion": Wiener(life=43200, diffusion=0.24),
    "ten times as long": Wiener(life=432000),
    "accelerating": Wiener(life=43200, acceleration=3),
}
Cells = tuple[str, ...]


def cells(lives: str, method: str, forecasts: Floats) -> Cells:
    found = score(forecasts)
    error = f"{found.rmse_s:,.1f}" if not found.without_date else f"{found.without_date} undated"
    interval = (f"{found.coverage:.1%}", f"{found.failed_before_p05:.1%}", f"{found.width:.2f}")
    return (lives, method, error, *(interval if np.isfinite(forecasts[..., 2]).any() else [""] * 3))


def simulated(count: int) -> Iterator[Cells]:
    for name, wear in _WEAR.items():
        ours, paper, peer = [], [], []
        for samples, length in simulated_lives(wear, count):
            ours.append(forecasts_at(TWO_TANK, samples, length, SIMULATED_SHARES))
            if name in ("linear", "accelerating"):
                paper.append(rivals.papers_method(TWO_TANK, samples, length, SIMULATED_SHARES))
                peer.append(rivals.surpyval_wiener(TWO_TANK, samples, length, SIMULATED_SHARES))
        for method, rows in (("Borewatch", ours), ("the paper's", paper), ("surpyval", peer)):
            if rows:
                yield cells(name, method, np.array(rows))


def healthy_lines_that_fire(count: int) -> int:
    spec = dataclasses.replace(TWO_TANK, forecast_every=60 * 10**9)
    outputs = (Asset(spec).update(samples) for samples, _ in simulated_lives(Healthy(), count))
    return sum(any(f.p_fail["1h"] > 0.05 for f in output.forecasts) for output in outputs)


def measured(folder: Path, name: str, conditions: bool, pool: Workers) -> Iterator[Cells]:
    lives, lengths = measured_lives(folder, name, conditions, pool)
    label, shares = name + (", with conditions" if conditions else ""), MEASURED[name].shares
    failed = [k for k, length in enumerate(lengths) if length]

    def given(histories: Sequence[History | None], scored: Iterable[int]) -> Floats:
        specs = [with_history(one.spec, h) for one, h in zip(lives, histories, strict=True)]
        return np.array(
            [forecasts_at(specs[k], lives[k].samples, lengths[k], shares) for k in scored]
        )

    def ours(fold_of: list[int] | None) -> Floats:
        return given(cross_validated(lives, fold_of) if fold_of else [None] * len(lives), failed)

    folds = [k % 4 for k in range(len(lives))]
    yield cells(label, "Borewatch, history", ours(folds))
    if MEASURED[name].conditions:
        rng = np.random.default_rng(0)
        others = (np.delete(np.arange(len(lives)), k) for k in range(len(lives)))
        few = [history_from([lives[j] for j in rng.choice(x, 3, replace=False)]) for x in others]
        yield cells(label, "  three past runs", given(few, failed))
        # The last condition is the dust's feed, or the liquid's solid ratio.
        named = measured_lives(folder, name, True, pool)[0]
        last = np.round([one.life.conditions[-1] for one in named], 6)
        harshest, split = np.flatnonzero(last == last.max()), list((last < last.max()).astype(int))
        rows = given(cross_validated(lives, split), harshest)
        yield cells(label, "  the harshest left out", rows)
        rows = rivals.forest(lives, lengths, split, shares)[: len(harshest) * len(shares)]
        yield cells(label, "  the same, random forest", rows)
    if conditions:
        settings = np.round([one.life.conditions for one in lives], 6)
        yield cells(label, "  a condition left out", ours(_labels(settings)))
        for j, condition in enumerate(lives[0].spec.conditions if settings.shape[1] > 1 else ()):
            yield cells(label, f"  a {condition} left out", ours(_labels(settings[:, [j]])))
    else:
        yield cells(label, "Borewatch, no history", ours(None))
        for method, rival in (
            ("the paper's", rivals.papers_method),
            ("surpyval", rivals.surpyval_wiener),
        ):
            rows = [rival(lives[k].spec, lives[k].samples, lengths[k], shares) for k in failed]
            yield cells(label, method, np.array(rows))
    if MEASURED[name].conditions:
        yield cells(label, "random forest", rivals.forest(lives, lengths, folds, shares))


def _labels(settings: Floats) -> list[int]:
    return list(np.unique(settings, axis=0, return_inverse=True)[1].ravel())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA)
    parser.add_argument("--lives", type=int, default=300, help="simulated lives of each kind")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the rivals warn of the short series that they are given
    logging.disable(logging.WARNING)
    if arguments.lives:
        print_table(_COLUMNS, simulated(arguments.lives), "Simulated two-tank lives, no history")
        fired = healthy_lines_that_fire(arguments.lives)
        print(f"{fired} of {arguments.lives} healthy lines fire p_fail(1 h) > 0.05 in 12 hours.\n")
    if not arguments.folder.is_dir():
        print(f"{arguments.folder} is absent, so the measured lives are skipped.")
        return
    with Workers() as pool:
        rows = [
            row
            for name, data in MEASURED.items()
            for conditions in (False, True)[: 1 + bool(data.conditions)]
            for row in measured(arguments.folder, name, conditions, pool)
        ]
    print_table(_COLUMNS, rows, "Measured lives, cross-validated by run")


if __name__ == "__main__":
    main()
