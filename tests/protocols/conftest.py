import json

import pytest

from analysis.figures.style import render
from goalcircuits.cli import main
from protocols import run


@pytest.fixture
def command(cpp, capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def execute(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return execute


@pytest.fixture
def summary(command):
    def execute(line):
        status, output, errors = command(f"{line} --json")
        assert status == 0, errors
        return json.loads(output)

    return execute


@pytest.fixture
def quick(cpp):
    """Run a protocol, and check that its figures can be drawn and have labelled axes."""

    def execute(name, **options):
        result = run(name, quick=True, **options)
        for figure in result.figures.values():
            assert render(figure, "png")
            drawn = [ax for ax in figure.axes if ax.axison and ax.get_label() != "<colorbar>"]
            assert all(ax.get_xlabel() and ax.get_ylabel() for ax in drawn)
        return result

    return execute
