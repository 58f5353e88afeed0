import json
from pathlib import Path

import pytest

from genstab.cli import main

BELL = "setting,outcome,count\nXX,00,50\nXX,11,50\nZZ,00,50\nZZ,11,50\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bell.csv").write_text(BELL)


@pytest.fixture
def genstab(capsys):
    """The JSON object that a command prints."""

    def genstab(command):
        status = main([*command.split(), "--json"])
        out, genstab.errors = capsys.readouterr()
        assert status == 0, genstab.errors
        return json.loads(out, parse_constant=pytest.fail)

    return genstab


@pytest.fixture
def refused(capsys):
    """The one line with which a command exits with 2."""

    def refused(command):
        status = main(command.split())
        out, errors = capsys.readouterr()
        assert (status, out, errors.count("\n")) == (2, "", 1)
        return errors

    return refused
