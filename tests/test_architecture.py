"""The folders import in one direction only, and the command line starts without Cirq."""

import ast
import subprocess
import sys
from pathlib import Path

import genstab

PACKAGE = Path(genstab.__file__).parent
ORDER = [
    *("_errors", "_progress", "algebra", "gates", "graphs", "states", "entanglement", "witnesses"),
    *("measurement", "execution", "search", "analysis", "io", "plotting", "testing", "cli"),
    "__main__",
]


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            package, folder, *_ = [*name.split("."), ""]
            if package == "genstab" and folder != "__version__":
                # The top level reaches everything that the command line may use.
                yield folder if folder in ORDER else "cli"


def test_each_folder_imports_only_from_those_before_it():
    paths = set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
    assert len(paths) > len(ORDER)
    for path in paths:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for folder in imported_folders(path):
            assert ORDER.index(folder) <= ORDER.index(own), f"{path} imports {folder}"


def test_every_top_level_name_loads():
    assert all(getattr(genstab, name) for name in genstab.__all__)


def test_a_verdict_needs_no_optional_or_slow_package():
    program = (
        "import sys, genstab as gs; gs.certify(gs.states.ghz(3), shots=100);"
        "print({'openfermion', 'cirq_google', 'qsimcirq'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout.strip() == "set()", result.stderr
