"""Read log files into a `Log`, and refuse those that do not hold what the plant file needs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from monitor.config.plant import Plant
from monitor.errors import InputError
from monitor.sources.logs.log import Log
from monitor.sources.logs.logfile import Sought, display_name, open_log
from monitor.sources.logs.routing import Router, missing_signal, unnamed_asset
from monitor.sources.times import AmbiguousDateError


def read_logs(
    paths: Iterable[str | Path],
    plant: Plant,
    asset: str | None = None,
    *,
    by: str | None = None,
    since: int | None = None,
    until: int | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> Log:
    """Read logs of any usual form, which may overlap and be in any order, in bounded memory.

    Use the result in a `with` block. `by` names a column whose values split one asset's rows into
    several series. Rows from `since` and before `until` are kept. `progress` gets the bytes read.
    """
    files = [Path(path) for path in paths]
    specs = [plant.asset(asset)] if asset is not None or by else list(plant.assets.values())
    sought = Sought(
        sources=dict.fromkeys(signal.source for spec in specs for signal in spec.signals),
        times=list(dict.fromkeys(spec.time for spec in specs)),
        assets=[spec.id for spec in specs],
        options=plant.log,
    )
    with ExitStack() as on_failure:
        log = on_failure.enter_context(Log(specs, since, until))
        router = Router(log, specs, by)
        _read_all(files, sought, router, progress)
        _require_signals(router, ", ".join(map(display_name, files[:3])))
        on_failure.pop_all()
    return log


def _read_all(
    files: Sequence[Path], sought: Sought, router: Router, progress: Callable[[int], None]
) -> None:
    """A file whose dates fit both orders waits for one of its fellows to show the order."""
    log, done, order = router.log, 0, None
    for attempt, path in enumerate(queue := list(files)):
        if attempt == len(files):
            sought = replace(sought, options=replace(sought.options, date_order=order))
        try:
            with open_log(path, sought, log.tally) as (file, stored):
                if log.files and file.clock.elapsed != log.elapsed:
                    raise InputError("of the logs given, some have dates and some elapsed time.")
                log.elapsed = file.clock.elapsed
                for _ in router.route(file):
                    progress(done + stored.tell())
                done += stored.seek(0, 2)
                order = order or file.clock.date_order
                log.files.append({"file": display_name(path), **file.describe()})
        except AmbiguousDateError:
            if attempt >= len(files) or not path.is_file():
                raise
            queue.append(path)


def _require_signals(router: Router, where: str) -> None:
    log = router.log
    by_column = any("asset" in facts for facts in log.files)
    for asset, spec in enumerate(router.specs):
        for n, signal in enumerate(spec.signals):
            if not router.addressed[asset] or router.counts[asset, n]:
                continue
            if len(log) and router.found[asset, n]:
                log.tally.warn(f"{where}: {signal.source!r} has no readings for {spec.id}.")
            elif not router.found[asset, n] and router.offered:
                several = len(router.specs) > 1 and not by_column and not router.found[asset].any()
                missing = missing_signal(spec, signal, list(router.offered))
                raise InputError(f"{where}: {unnamed_asset(router.specs) if several else missing}")
    if not len(log):
        skipped = "; ".join(log.tally.lines())
        cause = f"Skipped {skipped}." if skipped else "The signals' columns are empty."
        raise InputError(f"{where}: no reading can be used. {cause}")
