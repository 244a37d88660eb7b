"""The speed table, each row beside its peer from the same run: `python -m benchmarks`."""

import argparse
import importlib
import sys

from benchmarks.harness import Row, show

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--large", action="store_true", help="also replay ten times the rows")
parser.add_argument("--live", action="store_true", help="also measure `run`, Kafka and the page")


def rows(subject: str, large: bool) -> list[Row]:
    print(f"measuring {subject}", file=sys.stderr)
    try:
        module = importlib.import_module(f"benchmarks.{subject}")
    except ModuleNotFoundError as error:
        return [Row(subject, "not measured", f"needs {error.name}")]
    return module.rows(large) if subject == "replay" else module.rows()


if __name__ == "__main__":
    options = parser.parse_args()
    subjects = ["replay", "start", "core", "rainflow", *["live", "cluster", "page"] * options.live]
    show([row for subject in subjects for row in rows(subject, options.large)])
