"""The speed table, each row beside its peer from the same run: `python -m benchmarks [--large]`."""

import argparse
import sys

from benchmarks import cluster, core, live, page, rainflow, replay, start
from benchmarks.harness import show

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--large", action="store_true", help="also replay ten times the rows")

if __name__ == "__main__":
    large, table = parser.parse_args().large, []
    for subject in (core, rainflow, replay, start, live, cluster, page):
        print(f"measuring {subject.__name__}", file=sys.stderr)
        table += subject.rows(large) if subject is replay else subject.rows()
    show(table)
