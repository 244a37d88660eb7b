"""The tables of `borewatch check --live`."""

from collections.abc import Collection
from typing import Any

import typer

from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.config.signals import Signal
from monitor.records import iso_time
from monitor.sources.listening import Hearing, SignalHeard, TopicHeard, listen
from monitor.sources.payloads import SENSORS
from monitor.units import say_duration

_MOST_NAMES = 30


def live_tables(
    plant: Plant, specs: Collection[AssetSpec], seconds: float
) -> tuple[dict[str, list[dict[str, Any]]], list[str]]:
    """The tables, and the warnings."""
    hearing = Hearing(plant.assets.values(), plant.log)
    typer.echo(f"Listening to {plant.mqtt.url} for {say_duration(seconds)} ...", err=True)
    listen(plant.mqtt, hearing, seconds)
    signals = [
        _signal_row(spec, signal, heard)
        for spec in specs
        for signal, heard in zip(spec.signals, hearing.signals[spec.id], strict=True)
    ]
    lacking = {row["topic"] for row in signals if not row["readings"]}
    topics = [_topic_row(name, heard, name in lacking) for name, heard in hearing.topics.items()]
    refused = [
        {"topic": _shown(name), "count": count, "reason": why, "last": heard.details[why]}
        for name, heard in hearing.topics.items()
        for why, count in heard.refused.most_common()
    ]
    tally = hearing.decoder.tally
    if not topics:
        tally.warn("nothing arrived. Check each signal's topic, or listen longer with --for.")
    # What is amiss comes first, since a long table is cut short.
    signals.sort(key=lambda row: row["readings"] > 0)
    topics.sort(key=lambda row: not row["holds"])
    return {"heard": signals, "topics": topics, "refused": refused}, tally.warnings


def _signal_row(spec: AssetSpec, signal: Signal, heard: SignalHeard) -> dict[str, Any]:
    clock = "on arrival" if heard.on_arrival else "the sender's"
    return {
        "asset": spec.id,
        "signal": signal.name,
        "topic": heard.topic or signal.topic or f"{SENSORS}{spec.id}",
        "from": signal.source,
        "readings": heard.readings,
        "last": signal.unit.from_si(heard.value) if heard.readings else None,
        "unit": signal.unit.text,
        "time": iso_time(heard.time) if heard.readings else None,
        "clock": clock if heard.readings else None,
    }


def _topic_row(name: str, heard: TopicHeard, lacks_a_signal: bool) -> dict[str, Any]:
    names = list(heard.names)
    holds = ", ".join(names[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES) or heard.last
    return {
        "topic": _shown(name),
        "messages": heard.messages,
        "readings": heard.readings,
        "holds": holds if lacks_a_signal or not heard.readings else None,
    }


def _shown(topic: str) -> str:
    return topic if topic.isprintable() else ascii(topic)
