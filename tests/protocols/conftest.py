import json

import pytest

from protocols.cli import main


@pytest.fixture
def command(cpp, capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def summary(command):
    def run(line):
        status, output, errors = command(f"{line} --json")
        assert status == 0, errors
        return json.loads(output)

    return run
