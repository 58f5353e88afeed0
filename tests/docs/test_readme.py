"""The README's report is what its command prints, and each row of its Reach table holds."""

import json
import re
import shlex
from pathlib import Path

import pytest

from genstab.cli import main

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
REACH = README.partition("## Reach")[2].partition("\n## ")[0]
ROWS = [line.strip("| ").split(" | ") for line in REACH.splitlines() if line.startswith("| ")][1:]


def test_the_report_is_what_the_first_command_prints(capsys):
    assert main(shlex.split(re.search(r"bin/genstab (.*)", README)[1])) == 0
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", README, re.DOTALL)[1]


@pytest.mark.slow
@pytest.mark.parametrize(("shown", "command"), [row[1:] for row in ROWS])
def test_a_row_of_the_reach_table_holds(shown, command, capsys):
    if "--device" in command:
        pytest.importorskip("cirq_google")
    program, *arguments = shlex.split(command.strip("`"))
    assert program == "genstab" and main([*arguments, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    if depth := re.fullmatch(r"Depth (\d+) or more", shown):
        assert report["entanglement_depth"] >= int(depth[1])
    else:
        assert report[{"GME": "certified", "Full inseparability": "fully_inseparable"}[shown]]
