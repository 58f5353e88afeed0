"""The folders import in one direction only, and the code behind a verdict stays small."""

import ast
import subprocess
import sys
from pathlib import Path

import genstab

PACKAGE = Path(genstab.__file__).parent
VERDICT = [
    *("_errors", "_progress", "_budget", "algebra", "gates", "graphs", "states", "entanglement"),
    *("measurement", "criteria", "estimation", "analysis"),
]
KINDS = ["links", "sdp", "syndromes", "global_axes", "symmetric", "stabilizers"]
ORDER = [
    *(*VERDICT, "covering", "witnesses", "simulation", "planning", "search", *KINDS),
    *("devices", "running", "execution", "road", "io", "plotting", "testing", "cli", "__main__"),
]
# A released name that lives with the other native gates.
RELEASED = {("gates/__init__.py", "devices")}
SOLVERS = ("scipy.optimize.milp", "scipy.optimize.linprog", "scs", "clarabel", "cvxpy", "cotengra")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_folders(path):
    for name in imported(path):
        package, folder, *_ = [*name.split("."), ""]
        if package == "genstab" and folder != "__version__":
            # The top level reaches everything that the command line may use.
            yield folder if folder in ORDER else "cli"


def test_each_folder_imports_only_from_those_before_it():
    paths = set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}
    assert len(paths) > len(ORDER)
    for path in paths:
        relative = path.relative_to(PACKAGE)
        own = relative.parts[0].removesuffix(".py")
        for folder in imported_folders(path):
            allowed = ORDER.index(folder) <= ORDER.index(own)
            assert allowed or (relative.as_posix(), folder) in RELEASED, f"{path} imports {folder}"


def test_the_code_behind_a_verdict_imports_no_search_solver_or_sampler():
    names = ("_proof", "_rules", "_syndromes", "_factors", "_derivation")
    prover = [PACKAGE / f"witnesses/{name}.py" for name in names]
    windows = [PACKAGE / f"syndromes/{name}.py" for name in ("_cones", "_least")]
    trusted = {*prover, *windows, *PACKAGE.glob("*/_certificate.py")}
    trusted |= {path for folder in VERDICT for path in PACKAGE.glob(f"{folder}/_[a-z]*.py")}
    assert PACKAGE / "analysis/_claims.py" in trusted
    for path in trusted:
        for name in imported(path):
            assert not any(f"{name}.".startswith(f"{solver}.") for solver in SOLVERS), path
            package, *inner = name.split(".")
            if package == "genstab" and inner[0] not in VERDICT:
                assert PACKAGE / inner[0] / f"{inner[1]}.py" in trusted, f"{path} imports {name}"


def test_every_top_level_name_loads():
    assert all(getattr(genstab, name) for name in genstab.__all__)


def test_a_verdict_needs_no_optional_or_slow_package():
    slow = {"openfermion", "cirq_google", "qsimcirq", "qiskit", "stim", "scs", "cvxpy", "cotengra"}
    program = (
        "import sys, genstab as gs; gs.certify(gs.states.ghz(3), shots=100);"
        f"print({slow} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout.strip() == "set()", result.stderr
