"""`borewatch`, which sends itself SIGKILL as a chosen call returns: a timer would miss that.

python -m tests.self_killing Asset.restore 2 run plant.toml
"""

import itertools
import os
import signal
import sys

from monitor import Asset
from monitor.cli import main
from monitor.store.journal import Journal

CLASSES = {"Asset": Asset, "Journal": Journal}


def kill_after(method, count):
    owner, name = method.split(".")
    original, calls = getattr(CLASSES[owner], name), itertools.count(1)

    def counted(*arguments, **options):
        result = original(*arguments, **options)
        if next(calls) == count:
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(CLASSES[owner], name, counted)


if __name__ == "__main__":
    kill_after(sys.argv.pop(1), int(sys.argv.pop(1)))
    main()
