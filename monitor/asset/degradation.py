"""The `clogging` and `indicator` modes: the chain of stages from readings to a forecast."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from monitor.asset.diagnosis import Diagnosis
from monitor.asset.indicator import Indicator
from monitor.asset.logbook import Logbook
from monitor.asset.reporting import (
    Judgement,
    choice_event,
    cleaning_event,
    findings_of,
    forecast_of,
    outlook_of,
)
from monitor.asset.standing import Grounds, Standing
from monitor.asset.wiring import column_of, meaning_of, operating_of
from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.degradation.calendar import Calendar
from monitor.degradation.duty import Duty
from monitor.degradation.history import History
from monitor.degradation.life import Life
from monitor.degradation.lives import Cleaning, Holding, Lives
from monitor.degradation.prior import Prior
from monitor.degradation.status import Doubts, prognose
from monitor.errors import InputError
from monitor.records import (
    SECOND,
    Event,
    Forecast,
    LifeRecord,
    Maintenance,
    Outlook,
    Samples,
    State,
)

_STAGES = "diagnosis", "operating", "indicator", "duty", "lives", "prior", "logbook"


class DegradationMode:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        if spec.history_problem:
            raise InputError(spec.history_problem)
        self._asset, self._spec, self.name = asset, spec, spec.model.mode
        self._conditions = np.array([column_of(asset, name) for name in asset.conditions], int)
        self._diagnosis = Diagnosis(asset, spec)
        self._operating = operating_of(asset)
        self._indicator = Indicator(asset, spec)
        self._duty = Duty(gaps_stop=not any(signal.on_change for signal in asset.signals))
        self._lives = Lives(
            spec.setup, spec.limit, spec.direction, len(asset.conditions), spec.detect_cleanings
        )
        self.prior = Prior(spec.limit, spec.history, spec.learn)
        self._logbook = Logbook(asset.id, spec.limit, spec.unit)
        self.ended: list[Life] | None = None
        """A study may put a list here, to be given each life that ends."""
        self._standing: Standing | None = None
        """That of the last forecast that was due, if it may serve for the next."""
        self._judged: Judgement | None = None
        self._calendar: tuple[float, Calendar | None] = -math.inf, None

    def update(self, samples: Samples) -> list[Event]:
        """The chain, as far as every sample goes. `_prognose` is the rest."""
        self._judged = None
        checked = self._diagnosis.before(samples)
        operation = self._operating.update(checked.samples)
        estimate = self._indicator.update(checked, operation)
        events = self._diagnosis.after(checked, estimate)
        running_s = self._duty.update(estimate.track)
        conditions = samples.values.take(self._conditions, axis=1)
        for cleaning in self._lives.update(estimate.track, running_s, conditions):
            events.append(self._learn_from(cleaning, recorded=False))
        return events

    def _prognose(self, grounds: Grounds) -> Standing:
        """The rest of the chain, which runs only when a forecast is wanted and there is news."""
        life, level, _ = grounds
        past = self.prior.experience(math.copysign(1, life.span)) if life.span else None
        doubts = Doubts(level.unsure, level.incomparable)
        return Standing(grounds, past, prognose(life, past, doubts, self._logbook.last_life_s))

    def _judge(self) -> Judgement:
        if self._judged is None:
            level, place, standing = self._indicator.level(), self._lives.place(), self._standing
            if standing is None or not standing.holds(level, place):
                standing = self._prognose(Grounds(self._lives.life(), level, place))
            dated = standing.dated(self._present_calendar(), self._duty.time, place.age)
            self._judged = Judgement(level, standing, dated)
        return self._judged

    def review(self) -> None:
        standing = self._judge().standing
        if standing is not self._standing:
            running_s = self._asset.forecast_every / SECOND if self._duty.running else 0.0
            self._standing = standing if standing.lasts(running_s) else None

    def record(self, work: Maintenance) -> list[Event]:
        self._judged = self._standing = None
        if work.life is not None and self.exclude(work.life, work.action == "excluded"):
            return [choice_event(self._asset.id, self.name, work)]
        if work.action != "cleaned":
            return []
        for stage in (self._diagnosis, self._operating, self._indicator):
            stage.cleaned()
        return [self._learn_from(self._lives.record(work.time), recorded=True)]

    def exclude(self, began: int, excluded: bool) -> bool:
        """Leave the life that began then out of the prior, or take it back. False if none did."""
        self._judged = self._standing = None
        return self.prior.exclude(began, excluded)

    def start_from(self, history: History | None) -> None:
        """Take another history in place of the plant file's."""
        self._judged = self._standing = None
        self.prior.start_from(history)

    def distrust(self, signals: Collection[str]) -> None:
        self._indicator.trust(self._diagnosis.can_do_without(signals))

    def forecast(self, time: int) -> Forecast:
        holds = self._holds(time)
        flags = [*self._diagnosis.flags(), *[hold.flag for hold in holds if hold.flag]]
        flags += ["cleanings-restore-less"] * self._logbook.restores_less
        flags += ["direction-unsure"] * bool((guess := self._indicator.guess) and guess.doubted)
        since = min(hold.since for hold in holds) if holds else None
        estimates, set_aside = self._indicator.filter.estimates(), sum(self.set_aside().values())
        return forecast_of(self._asset, self._judge(), time, flags, since, set_aside, estimates)

    def failure_within(self, seconds: Sequence[float]) -> list[float]:
        return self._judge().dated.evaluate((), seconds)[1]

    def outlook(self, time: int) -> Outlook:
        return outlook_of(self._spec, self._judge(), time)

    def life(self) -> Life:
        """The present life."""
        return self._lives.life()

    def lives(self) -> list[LifeRecord]:
        """The finished lives that it remembers, and last the present one."""
        present = [self._logbook.record_of(life)] if len((life := self.life()).blocks) else []
        return [*self._logbook.records, *present]

    def take_ended(self) -> list[LifeRecord]:
        return self._logbook.take_unreported()

    def findings(self) -> list[str]:
        return findings_of(self._spec, self._indicator, self._judge(), self._logbook)

    def set_aside(self) -> dict[str, int]:
        """How many readings did not count towards health or the life, by the reason."""
        return {
            "the asset was starting up": self._operating.set_aside,
            "the filter turned them away as outliers": self._indicator.filter.outliers,
            "they were a passing excursion, or a signal was out of order": self._lives.set_aside,
        }

    def state(self) -> State:
        stages = (self._diagnosis, self._operating, self._indicator, self._duty, self._lives)
        states = (stage.state() for stage in (*stages, self.prior, self._logbook))
        return {
            "meaning": meaning_of(self._asset),
            **dict(zip(_STAGES, states, strict=True)),
            "standing": self._standing and self._standing.grounds.state(),
        }

    def restore(self, state: State) -> list[str]:
        then, diagnosis, operating, indicator, duty, lives, prior, logbook, standing = fields(
            state, "meaning", *_STAGES, "standing"
        )
        now = meaning_of(self._asset)
        changed = [key for key in {**now, **then} if now.get(key) != then.get(key)]
        self._judged, self._standing, self._calendar = None, None, (-math.inf, None)
        self._duty.restore(duty)
        self._logbook.restore(logbook)
        if lost := [key for key in changed if key not in ("fails_at", "conditions")]:
            if not {"model", "fails_at"} & set(changed):
                self._diagnosis.face(self._lives.keep_bearings(lives))
            return [f"its {self.name} forecast starts afresh: {', '.join(lost)} changed"]
        self._diagnosis.restore(diagnosis, same_limit="fails_at" not in changed)
        self._operating.restore(operating)
        self._indicator.restore(indicator)
        self._lives.restore(lives, same_conditions="conditions" not in changed)
        self.prior.restore(prior, len(self._conditions), "conditions" not in changed)
        if "fails_at" in changed:
            self._lives.move_limit()
            self.prior.move_limit(math.copysign(1, self.life().span))
        if standing is not None and not changed:
            self._standing = self._prognose(Grounds.restored(standing))
        return []

    def _learn_from(self, cleaning: Cleaning, *, recorded: bool) -> Event:
        self._standing = None
        if cleaning.life:
            self.prior.add(cleaning.life)
            self._logbook.add(cleaning.life)
            if self.ended is not None:
                self.ended.append(cleaning.life)
        return cleaning_event(self._asset.id, self.name, cleaning, recorded)

    def _present_calendar(self) -> Calendar | None:
        if self._calendar[0] != self._duty.hour:
            record = self._duty.record()
            self._calendar = self._duty.hour, Calendar(record) if record else None
        return self._calendar[1]

    def _holds(self, time: int) -> list[Holding]:
        """Each reason why the latest readings have not moved health or the forecast."""
        filter_, holding = self._indicator.filter, self._lives.holding()
        reasons = {
            "paused": not self._duty.running,
            "starting": self._operating.starting,
            "outlier": filter_.doubting,
            "no-reading": filter_.overdue,
        }
        holds = []
        if any(reasons.values()):
            flag = next(flag for flag, applies in reasons.items() if applies)
            holds = [Holding(flag, time - round(filter_.unread_s * SECOND))]
        if self._indicator.distrusted:  # the fault that is to blame has its own flag
            holds = [Holding("", self._lives.last_counted)]
        return [*holds, holding] if holding else holds
