"""Programs that Debian lacks in the version wanted, which `.ci/run` installs from conda-forge."""

import os
from pathlib import Path

from tests.support import ROOT, absent


def conda_tool(name):
    """The folder that holds its `bin` and `lib`."""
    folder = Path(os.environ.get("CONDA_TOOLS", ROOT / ".venv/conda")) / name
    return folder.resolve() if folder.is_dir() else absent(f"{name} is installed by .ci/run only")
