"""The form of the tutorials. The site's build runs them, and checks their links."""

import json
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
DRAWS = re.compile(r"plt\.show\(|gs\.plotting\.|\.draw\(")


@pytest.mark.parametrize("path", sorted(DOCS.glob("tutorials/*.ipynb")), ids=lambda path: path.stem)
def test_a_tutorial_has_a_picture_a_folded_answer_and_short_lines(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    hidden = [cell["metadata"] for cell in code if cell["metadata"].get("tags")]
    assert {tag for metadata in hidden for tag in metadata["tags"]} - {"picture"} == {"answer"}
    assert any(DRAWS.search(line) for cell in code for line in cell["source"])
    assert all(metadata["jupyter"]["source_hidden"] for metadata in hidden)
    assert max(len(line.rstrip()) for cell in code for line in cell["source"]) <= 76
    assert f"]({path.name})" in (DOCS / "tutorials/README.md").read_text(encoding="utf-8")
