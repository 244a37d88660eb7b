"""The command in this process, where an error is raised and not printed."""

from typer.testing import CliRunner

from monitor.cli import build_app


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
