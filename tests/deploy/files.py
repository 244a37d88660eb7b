"""The files in `deploy/`."""

import yaml

from tests.support import ROOT

DEPLOY = ROOT / "deploy"


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())
