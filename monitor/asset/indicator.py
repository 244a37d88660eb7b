"""The indicator: from samples to health at the reference conditions, with its variance."""

import math
from typing import NamedTuple

import numpy as np

from monitor.asset.wiring import column_of, covariates_of
from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.degradation.compensation import Compensator, Gains
from monitor.degradation.direction import Direction
from monitor.degradation.operating import Operation
from monitor.degradation.peaks import Peaks
from monitor.diagnosis.model_checks import Checked
from monitor.estimation.ekf import Estimate, HealthFilter
from monitor.records import Floats, Mask, Samples, State


class Level(NamedTuple):
    """Health in SI."""

    health: float
    sd: float
    unsure: float
    """The part of `sd` that comes from the effects of compensation, and does not average out."""
    incomparable: float
    """The standard deviation with which those effects may mimic a change since earlier readings."""


class Indicator:
    """Compensation, then the filter, the peaks of a backwashed filter, and the direction."""

    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        noise = {signal.name: signal.noise for signal in asset.signals if signal.noise}
        self.filter = HealthFilter(spec.model, spec.setup, asset.signal_names, noise)
        self.covariates, flow = covariates_of(spec), spec.setup.flow
        self.compensator = Compensator(list(self.covariates.values())) if self.covariates else None
        self._columns = np.array([column_of(asset, name) for name in self.covariates], int)
        self._rated_flow = flow.rated if flow else None
        self._falls_with_flow = bool(flow and not flow.rated and spec.setup.gauge)
        self._peaks = Peaks(spec.peaks_over, spec.direction or 1) if spec.peaks_over else None
        self.guess = None if spec.direction else Direction(spec.limit)
        self._limit, self._direction = spec.limit, spec.direction
        self._trusted: list[float] | None = None
        """Health and its deviation when the sensors that are left ceased to be enough."""

    def update(self, checked: Checked, operation: Operation) -> Estimate:
        gains = self._compensate(checked.samples, operation)
        track, innovations = self._filter(checked, operation.settled, gains and gains.gain)
        if gains:
            track["revision"], track["mimicry"] = gains.revision, gains.mimicry
        if self._falls_with_flow:
            track["flow"] = np.fmax(operation.flow, 0.0)
        if checked.unvetted:
            track["weight"][: checked.unvetted] = 0.0
        if self._trusted:
            track["doubtful"] = True
        if np.count_nonzero(starting := operation.running ^ operation.settled):
            track["running"] |= starting  # a start is running time
        for stage in (self._peaks, self.guess):
            track = stage.update(track) if stage else track
        return Estimate(track, innovations)

    def level(self) -> Level:
        health, sd = float(self.filter.x[-1]), math.sqrt(self.filter.P[-1, -1])
        if self._peaks:
            health, sd = self._peaks.level()
        if self._trusted and not self._direction * (health - self._limit) > 0:
            health, sd = self._trusted
        if not self.compensator:
            return Level(health, sd, 0.0, 0.0)
        unsure, incomparable = (abs(health) * share for share in self.compensator.uncertainty())
        return Level(health, math.hypot(sd, unsure), unsure, incomparable)

    def trust(self, enough: bool) -> None:
        """Say whether the signals that are in order are enough to tell the health by."""
        if enough and self._trusted:
            self._trusted = None
            self.filter.forget_states()
            self.filter.forget_health()
        elif not enough and not self._trusted:
            self._trusted = list(self.level()[:2])

    @property
    def distrusted(self) -> bool:
        """Health is held, since a signal that it needs is out of order."""
        return self._trusted is not None

    def cleaned(self) -> None:
        self.filter.forget_health()
        if self._peaks:
            self._peaks.restart()

    def state(self) -> State:
        return {
            "filter": self.filter.state(),
            "compensation": self.compensator and self.compensator.state(),
            "peaks": self._peaks and self._peaks.state(),
            "direction": self.guess and self.guess.state(),
            "trusted": self._trusted,
        }

    def restore(self, state: State) -> None:
        names = "filter", "compensation", "peaks", "direction", "trusted"
        estimate, compensation, peaks, direction, self._trusted = fields(state, *names)
        self.filter.restore(estimate)
        if self.compensator and compensation:
            self.compensator.restore(compensation)
        if self._peaks:
            self._peaks.restore(peaks)
        if self.guess and direction:
            self.guess.restore(direction)

    def _compensate(self, samples: Samples, operation: Operation) -> Gains | None:
        if not self.compensator:
            return None
        values = samples.values.take(self._columns, axis=1)
        usable = operation.settled & (not self._trusted)
        if self._rated_flow:  # with no flow to speak of, health is at least the drop itself
            no_flow = np.isnan(operation.flow)
            values[:, 0], usable = (
                np.where(no_flow, self._rated_flow, operation.flow),
                usable & ~no_flow,
            )
        return self.compensator.update(samples.time, operation.gauge, values, usable)

    def _filter(self, checked: Checked, usable: Mask, gain: Floats | None) -> Estimate:
        samples = checked.samples
        if not checked.restarts:
            return self.filter.update(samples, usable, gain)
        parts, start = [], 0
        for row, health_too in checked.restarts:
            parts.append(self.filter.update(samples[start:row], usable[start:row]))
            self.filter.forget_states()
            if health_too:
                self.filter.forget_health()
            start = row
        parts.append(self.filter.update(samples[start:], usable[start:]))
        tracks, innovations = zip(*parts, strict=True)
        return Estimate(np.concatenate(tracks, dtype=tracks[0].dtype), np.concatenate(innovations))
