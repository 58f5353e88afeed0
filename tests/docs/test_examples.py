"""Every example in the manual and the galleries runs. The site's build runs the tutorials."""

import ast
import collections
import inspect
import re
import runpy
import shlex
import types
from pathlib import Path

import pytest

import genstab
from genstab.cli import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]
GALLERY = [
    path for name in ("gates", "graphs", "witnesses") for path in sorted(ROOT.glob(f"{name}/*.py"))
]


def public_values(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield from public_values(value) if isinstance(value, types.ModuleType) else [(name, value)]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for line in re.findall(r"^genstab (.*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0, line


@pytest.mark.slow
@pytest.mark.parametrize("script", GALLERY, ids=lambda script: script.name)
def test_a_gallery_script_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("script", GALLERY, ids=lambda script: script.name)
def test_a_gallery_script_is_shown_and_touches_no_private_name(script):
    marker = f'--8<-- "{script.parent.name}/{script.name}"'
    assert marker in (ROOT / "docs/extending.md").read_text("utf-8")
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not re.search(r"\b_", ast.unparse(node))
        # Names with an underscore at both ends are Cirq's public protocols.
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr.endswith("_")


def test_each_public_name_has_an_example_and_one_home():
    values = list(public_values(genstab))
    homes = collections.Counter(name for name, _ in values)
    # These two were released at the top level, and belong with the other designs too.
    assert {name for name, count in homes.items() if count > 1} == {"Design", "Witness"}
    for name, value in values:
        if inspect.isclass(value) or inspect.isfunction(value):
            assert ">>>" in (value.__doc__ or ""), name
