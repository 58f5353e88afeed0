"""No released name, parameter or option goes away."""

import inspect
import pkgutil
from pathlib import Path

import pytest

from genstab.cli import main

LINES = [
    line.split()
    for line in Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    if not line.startswith("#")
]


def resolved(path):
    """The value, or None for a field that only instances have."""
    owner, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(owner)
    if name in (field.name for field in getattr(owner, "__attrs_attrs__", ())):
        return None
    return getattr(owner, name)


def test_every_released_name_takes_its_released_parameters():
    names = [line for line in LINES if line[0] != "command"]
    assert len(names) > 200
    for path, *released in names:
        value = resolved(path)
        if not released:
            continue
        signature = inspect.signature(value)
        now = [p for p in signature.parameters.values() if p.name != "self"]
        signature = signature.replace(parameters=now)
        positional = [word.rstrip("=") for word in released if word[0] != "*"]
        assert [p.name for p in now[: len(positional)]] == positional, path
        signature.bind(*positional, **{word.strip("*="): 0 for word in released if word[0] == "*"})
        signature.bind(**{word.strip("*"): 0 for word in released if word[-1] != "="})


@pytest.mark.parametrize(
    "line", [line for line in LINES if line[0] == "command"], ids=lambda x: x[1]
)
def test_every_released_option_is_still_offered(line, capsys):
    assert main([line[1], "--help"]) == 0
    assert set(line[2:]) <= set(capsys.readouterr().out.replace(",", " ").split())
