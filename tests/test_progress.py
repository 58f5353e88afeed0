"""A long wait is shown on a terminal and in a notebook, and nowhere else."""

import io
import sys
import time

import pytest

from genstab import _progress


@pytest.mark.parametrize("where", ["terminal", "notebook", "pipe"])
def test_one_long_step_shows_its_wait(where, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: where == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_DELAY", 0.01)
    monkeypatch.setattr(_progress, "_TICK", 0.01)
    monkeypatch.setattr(_progress, "_open_bars", [])
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if where == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with _progress.waiting("Thinking"):
        for _ in range(20 if where == "pipe" else 500):
            if stream.getvalue():
                break
            time.sleep(0.01)
    assert ("Thinking" in stream.getvalue()) == (where != "pipe")
