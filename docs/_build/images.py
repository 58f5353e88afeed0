"""Redraw the guide's pictures from its own examples. benchmarks/design.py draws frontier.png."""

import contextlib
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    for page in ("states.md", "choosing.md", "reports.md"):
        text, names = (DOCS / page).read_text(encoding="utf-8"), {}
        with contextlib.chdir(DOCS / "images"):
            for code in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
                exec(code, names)
