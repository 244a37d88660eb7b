"""What a healthy log says of an asset's constants, and of its sensors' offsets and noise."""

import pkgutil

import numpy as np

from monitor.analysis.calibration.fitting import white_noise
from monitor.asset.screening import Screen
from monitor.config.assets import AssetSpec
from monitor.plants.calibration import FEWEST_READINGS, Calibration, HealthyLog
from monitor.records import SECOND, Samples


def calibrate(spec: AssetSpec, samples: Samples) -> Calibration:
    """The noise of every signal, and whatever else the asset's model can find."""
    found = Calibration()
    log = _sound_readings(spec, samples, found.notes)
    log.first(*spec.signal_names)
    for signal in spec.signals:
        if signal.name in log.readings and signal.name != "pump" and not signal.on_change:
            found.noise[signal.name] = white_noise(log.readings[signal.name])
    if own := spec.wear and spec.wear.model.calibration:
        (pkgutil.resolve_name(own) if isinstance(own, str) else own)(log, found)
    else:
        found.undetermined.append("Offsets: nothing else measures the same quantity.")
    if quiet := [name for name, noise in found.noise.items() if not noise > 1e-15]:
        found.undetermined.append(f"The noise of {', '.join(quiet)}: the readings show none.")
        found.noise = {name: sd for name, sd in found.noise.items() if name not in quiet}
    if spec.wear:
        found.undetermined.append("fails_at: where the line counts as failed is your choice.")
    return found


def _sound_readings(spec: AssetSpec, samples: Samples, notes: list[str]) -> HealthyLog:
    values, screen = np.array(samples.values, order="C"), Screen(spec)
    screen.sift(Samples(samples.time, values))
    for name, count in screen.left_out().items():
        notes.append(f"Left out {count:,} readings of {name} that are frozen or out of range.")
    return HealthyLog(
        asset=spec.id,
        constants=spec.wear.constants if spec.wear else {},
        health_unit=spec.wear.unit if spec.wear else None,
        units={signal.name: signal.unit for signal in spec.signals},
        seconds=(samples.time - samples.time[0]) / SECOND,
        readings={
            signal.name: column
            for signal, column in zip(spec.signals, values.T, strict=True)
            if np.isfinite(column).sum() >= (1 if signal.on_change else FEWEST_READINGS)
            and signal.name not in spec.conditions
        },
    )
