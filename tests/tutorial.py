"""Follows the tutorial as its reader would.

`python -m tests.tutorial` rewrites the output that it shows, and its pictures, from a fresh run.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tests.servers.process import listens
from tests.support import ROOT, free_port, program, wait_for

PAGE = ROOT / "docs/getting-started/tutorial.md"
BROKER_PORT, PAGE_PORT = "18830", "8080"
GAP = "..."
_STEP = re.compile(r"^\$ (.*(?:\n> .*)*)\n((?:(?!\$ ).*\n)*)", re.M)
_DATE = r"\d{4}-\d\d-\d\d[T ][\d:]+(?:Z|[+-]\d{4})?"
_FIGURE = re.compile(rf"{_DATE}|(?<![\w.])(-?\d[\d,]*(?:\.\d+)?)(?: (min|h|d|%)(?!\w))?")
_DAYS = {"min": 1 / 1440, "h": 1 / 24, "d": 1.0}
# How far a figure may move before the page must be refreshed. The slack is for small ones.
_SHARE, _SLACK_DAYS, _SLACK_PERCENT, _SLACK_COUNT = 0.3, 1.0, 10.0, 2.0


@dataclass
class Step:
    command: str
    shown: list[str]
    printed: list[str]

    def counterparts(self):
        """For each line that is shown, the printed line with the same words, or None."""
        printed = iter(self.printed)
        for line in self.shown:
            if line in (GAP, ""):
                yield line
            else:
                yield next((one for one in printed if _words(one) == _words(line)), None)

    def differences(self):
        pairs = zip(self.shown, self.counterparts(), strict=True)
        return [(shown, real) for shown, real in pairs if real is None or not agree(shown, real)]


def _words(line):
    return _FIGURE.sub("#", line).split()


def _figures(line):
    """Each number with its slack. Dates are left out, and durations are in days."""
    for number, unit in _FIGURE.findall(line):
        if number:
            value = float(number.replace(",", ""))
            if unit:
                yield value * _DAYS.get(unit, 1), _SLACK_PERCENT if unit == "%" else _SLACK_DAYS
            else:
                yield value, _SLACK_COUNT if number.isdigit() else 0.02


def agree(shown, printed):
    return _words(shown) == _words(printed) and all(
        math.isclose(one, other, rel_tol=_SHARE, abs_tol=slack)
        for (one, slack), (other, _) in zip(_figures(shown), _figures(printed), strict=True)
    )


class Reader:
    """Types into a shell in `folder`, with free ports in place of the tutorial's."""

    def __init__(self, folder, programs, stack):
        self._folder, self._stack = folder, stack
        self._ports = {BROKER_PORT: str(free_port()), PAGE_PORT: str(free_port())}
        folders = [
            programs,
            *(Path(program(name)).parent for name in ("mosquitto", "mosquitto_pub")),
        ]
        path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
        self._shell = {"shell": True, "cwd": folder, "env": {**os.environ, "PATH": path}}

    def add_to_plant_file(self, text):
        with (self._folder / "plant.toml").open("a") as file:
            file.write("\n" + _swap(text, self._ports))

    def type(self, command):
        command = _swap(command.replace("\n> ", "\n"), self._ports)
        printed = self._start(command) if "terminal of its own" in command else self._run(command)
        if sent := re.search(r'^mosquitto_pub .*"time": "(.*?)"', command):
            wait_for(lambda: sent[1] in self._run("borewatch status plant.toml --json"), sent[1])
        printed = _swap(printed, {free: shown for shown, free in self._ports.items()})
        return [line.rstrip() for line in printed.splitlines()]

    def _run(self, command):
        done = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=600, **self._shell
        )
        assert done.returncode == 0, f"{command}\n{done.stdout.decode()}"
        return done.stdout.decode()

    def _start(self, command):
        log, is_broker = self._folder / f"{command.split()[0]}.log", "mosquitto" in command
        with log.open("wb") as file:
            process = subprocess.Popen(f"exec {command}", stdout=file, stderr=file, **self._shell)
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)

        def is_ready():
            assert process.poll() is None, log.read_text()
            port = int(self._ports[BROKER_PORT])
            return listens(port) if is_broker else "ready" in log.read_text()

        wait_for(is_ready, command, seconds=600)
        return log.read_text()


def _swap(text, ports):
    return re.sub(rf"\b({'|'.join(ports)})\b", lambda port: ports[port[0]], text)


def follow(folder, programs=Path(sys.executable).parent):
    """Every step, with what it printed. `programs` is the folder that holds `borewatch`."""
    steps = []
    with ExitStack() as stack:
        reader = Reader(folder, programs, stack)
        for language, text in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.S):
            if language == "toml":
                reader.add_to_plant_file(text)
            for command, shown in _STEP.findall(text):
                steps.append(Step(command, shown.splitlines(), reader.type(command)))
    return steps


def _rewrite(steps):
    text, start = PAGE.read_text(), 0
    for step in steps:
        lines = []
        for shown, printed in zip(step.shown, step.counterparts(), strict=True):
            lines.append(shown if printed is None else printed)
            if printed is None:
                print(f"Mend by hand: {shown}\nThe command printed:", *step.printed, sep="\n")
        start = text.index(typed := f"$ {step.command}\n", start) + len(typed)
        end = start + sum(len(line) + 1 for line in step.shown)
        text = text[:start] + "".join(f"{line}\n" for line in lines) + text[end:]
    PAGE.write_text(text)


def _photograph(report):
    from tests.web.browser import chromium

    pictures = {
        "forecast.png": ("Likely to reach its limit", "Pressure drop and forecast"),
        "lives.png": ("This life over the past ones",) * 2,
    }
    size, margin = {"width": 1000, "height": 900}, 10
    with chromium() as browser:
        page = browser.new_page(viewport=size, locale="en-GB", timezone_id="UTC")
        page.goto(report.as_uri())
        for name, titles in pictures.items():
            first, last = (page.locator(".card", has_text=x).first.bounding_box() for x in titles)
            top, bottom = first["y"] - margin, last["y"] + last["height"] + margin
            clip = {"x": 0, "y": top, "width": size["width"], "height": bottom - top}
            page.screenshot(path=PAGE.with_name(name), full_page=True, clip=clip)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _rewrite(follow(Path(scratch)))
        _photograph(Path(scratch) / "report.html")
