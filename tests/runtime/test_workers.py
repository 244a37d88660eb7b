import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from monitor.errors import BorewatchError, InputError
from monitor.runtime import replay
from monitor.runtime import workers as spreading
from monitor.runtime.replay import Replay
from monitor.runtime.workers import Workers
from monitor.units import parse_unit
from tests.runtime.gauges import PLANT, fleet_log, played, rows
from tests.support import absent, free_port, wait_for

PROCESS_ID = "sum(range(500_000)) and __import__('os').getpid()"


@pytest.fixture
def alone(monkeypatch):
    """The fleet's results in this process, with steps short enough for there to be several."""
    monkeypatch.setattr(replay, "_FORECASTS_PER_STEP", 10)
    with fleet_log() as log:
        return rows(played(Replay(log, PLANT.alerts)))


@contextmanager
def dask(*arguments, folder):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_short_jobs_stay_in_this_process():
    with Workers() as workers:
        assert set(workers.map(eval, [PROCESS_ID] * 5)) == {os.getpid()}


def test_long_jobs_move_to_other_processes_by_themselves(monkeypatch):
    monkeypatch.setattr(spreading, "_cores", lambda: 2)
    monkeypatch.setattr(spreading, "_TRIAL_S", 0.005)
    monkeypatch.setattr(spreading, "_START_S", 0.02)
    with Workers() as workers:
        first, *_, last = workers.map(eval, [PROCESS_ID] * 20)
    assert first == os.getpid() != last


def test_replay_on_two_processes_equals_replay_on_one(alone):
    with fleet_log() as log, Workers(2) as workers:
        assert rows(played(Replay(log, PLANT.alerts, workers))) == alone
        with pytest.raises(InputError, match="not a unit"):
            list(workers.map(parse_unit, ["m", "?"]))
        with pytest.raises(BorewatchError, match="worker process died"):
            list(workers.map(os._exit, [1, 1]))


def test_replay_on_dask_survives_a_killed_worker(alone, tmp_path):
    try:
        from distributed import Client
    except ImportError:
        absent("the dask extra is not installed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", str(port), folder=tmp_path))
        worker = ("worker", address, "--no-nanny", "--nthreads", "1")
        victim, _ = (stack.enter_context(dask(*worker, folder=tmp_path)) for _ in range(2))
        observer = stack.enter_context(Client(address, timeout=120))
        observer.wait_for_workers(2, timeout=120)
        workers = stack.enter_context(Workers(scheduler=address))
        steps = iter(Replay(stack.enter_context(fleet_log()), PLANT.alerts, workers))
        output = played([next(steps), next(steps)])

        # Frozen first, so that it surely holds unfinished jobs when it dies.
        victim.send_signal(signal.SIGSTOP)
        rest = stack.enter_context(ThreadPoolExecutor(1)).submit(played, steps)
        try:
            wait_for(lambda: any(observer.processing().values()), "jobs to be handed out")
        finally:
            victim.kill()
        output.extend(rest.result(timeout=120))
        assert len(observer.nthreads()) == 1
    assert rows(output) == alone
