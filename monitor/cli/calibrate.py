"""`borewatch calibrate`"""

import logging
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.batch import refuse_overwriting
from monitor.cli.common import AssetOption, JsonOption, LogFiles, PlantFile, print_json

if TYPE_CHECKING:
    from monitor.config.assets import AssetSpec
    from monitor.config.wear import WearSpec
    from monitor.plants.calibration import Calibration
    from monitor.records import Samples
    from monitor.sources.logs import Log
    from monitor.units import Unit

logger = logging.getLogger(__name__)
_MOST_SAMPLES = 100_000
_SAME_PIPE = 0.05  # a fitted area this near the stated one leaves the limit its meaning


def command(
    plant_file: PlantFile,
    logs: LogFiles,
    asset: AssetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole calibrated plant file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit plant constants, offsets and sensor noise from a healthy log."""
    from monitor.analysis.calibration import calibrate
    from monitor.config.editing import as_lines, with_keys
    from monitor.config.plant import parse_plant
    from monitor.sinks.files import open_whole
    from monitor.sources.logs import read_logs
    from monitor.text import read_text

    refuse_overwriting(logs, [out])
    text = read_text(plant_file, "the plant file")
    plant = parse_plant(text, plant_file)
    spec = plant.asset(asset)
    with read_logs(logs, plant, spec.id) as log:
        samples = _first_samples(log)
        for line in log.tally.lines():
            logger.warning("skipped %s", line)
    found = calibrate(spec, samples)
    keys = {**_constants(spec.wear, found), "signals": _signals(spec, found)}
    if out:
        calibrated = with_keys(text, spec.id, keys)
        parse_plant(calibrated, out)
        with open_whole(out) as file:
            file.write(calibrated.encode())
        logger.info("wrote %s", out)
    if as_json:
        remarks = {"undetermined": found.undetermined, "notes": found.notes}
        print_json({"asset": spec.id, "samples": len(samples), **keys, **remarks})
        return
    print(_comment(f"Calibrated on {len(samples):,} samples.", *found.notes))
    print(as_lines(text, spec.id, keys))
    print(_comment("This log cannot determine:", *(f"- {item}" for item in found.undetermined)))


def _first_samples(log: "Log") -> "Samples":
    """A line is healthiest at the start, and more samples would add little."""
    from monitor.records import join_samples

    blocks, count = [], 0
    for _, block in log:
        blocks.append(block[: _MOST_SAMPLES - count])
        count += len(block)
        if count > _MOST_SAMPLES:
            logger.info("using the first %s samples", f"{_MOST_SAMPLES:,}")
            break
    return join_samples(blocks)


def _constants(wear: "WearSpec | None", found: "Calibration") -> dict[str, Any]:
    from monitor.units import si_unit

    keys: dict[str, Any] = {}
    if wear is None:
        return keys
    for key, value in found.constants.items():
        dimension = wear.model.constants[key].dimension or "ratio"
        keys[key] = _amount(
            value, wear.unit if dimension == wear.unit.dimension else si_unit(dimension), 5
        )
    if (whole := wear.model.share_of) in found.constants and whole:
        fitted, stated = found.constants[whole], wear.constants[whole]
        if abs(fitted / stated - 1) > _SAME_PIPE or wear.limit > (1 - _SAME_PIPE) * fitted:
            keys["fails_at"] = f"{100 * wear.limit / stated:.4g} %"
            found.notes.append(f"fails_at keeps its share of {whole}.")
    return keys


def _signals(spec: "AssetSpec", found: "Calibration") -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {signal.name: {} for signal in spec.signals}
    for signal in spec.signals:
        if signal.name in found.offsets:
            total = signal.bias - signal.unit.offset + found.offsets[signal.name]
            tables[signal.name]["offset"] = _amount(total, signal.unit, 4)
        if signal.name in found.noise:
            tables[signal.name]["noise"] = _amount(found.noise[signal.name], signal.unit, 3)
    return {name: keys for name, keys in tables.items() if keys}


def _amount(value: float, unit: "Unit", digits: int) -> str | float:
    number = f"{value / unit.factor:.{digits}g}"
    return f"{number} {unit.text}" if unit.text else float(number)


def _comment(*sentences: str) -> str:
    wrapper = textwrap.TextWrapper(100, initial_indent="# ", subsequent_indent="#   ")
    return "\n".join(map(wrapper.fill, sentences))
