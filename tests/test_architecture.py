"""The folders import in one direction only, and the code behind a verdict stays small."""

import ast
import subprocess
import sys
from pathlib import Path

import genstab

PACKAGE = Path(genstab.__file__).parent
KINDS = sorted(f"designs/{path.parent.name}" for path in PACKAGE.glob("designs/*/__init__.py"))
PROTOCOL = [
    f"designs/_{name}" for name in ("arrays", "authors", "record", "terms", "design", "fidelity")
]
VERDICT = [
    *("_errors", "_advice", "_lazy", "_progress", "_budget", "algebra", "gates", "graphs"),
    *("states", "entanglement", "measurement", "verdict/criteria", *PROTOCOL, "designs/_noise"),
    *("verdict/estimation", "verdict"),
]
# Each module is on the floor of the longest of these that its path starts with.
FLOORS = [
    *(*VERDICT, "numerics/covering", "witnesses", "numerics", "road/planning", "search"),
    *("designs", *KINDS, "designs/__init__", "execution/devices", "execution", "road"),
    *("io", "plotting", "testing", "cli", "__main__", "__init__"),
]
# A released name that lives with the other native gates; and a state draws itself.
UPWARD = {("gates/__init__", "execution/devices"), ("states/_state", "plotting")}
SOLVERS = ("scipy.optimize.milp", "scipy.optimize.linprog", "scs", "clarabel", "cvxpy", "cotengra")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_modules(path):
    for name in imported(path):
        package, *inner = name.split(".")
        if package != "genstab" or inner == ["__version__"]:
            continue
        while inner and not PACKAGE.joinpath(*inner).with_suffix(".py").is_file():
            inner = [*inner, "__init__"] if PACKAGE.joinpath(*inner).is_dir() else inner[:-1]
        # The top level reaches everything that the command line may use.
        yield "/".join(inner) or "cli"


def module_of(path):
    return path.relative_to(PACKAGE).with_suffix("").as_posix()


def floor_of(module):
    return max((floor for floor in FLOORS if f"{module}/".startswith(f"{floor}/")), key=len)


def test_each_folder_imports_only_from_those_before_it():
    paths = list(PACKAGE.rglob("*.py"))
    assert len(paths) > len(FLOORS)
    for path in paths:
        own = floor_of(module_of(path))
        for floor in map(floor_of, imported_modules(path)):
            allowed = FLOORS.index(floor) <= FLOORS.index(own)
            assert allowed or (module_of(path), floor) in UPWARD, f"{path} imports {floor}"


def test_no_kind_imports_another():
    assert len(KINDS) >= 6
    for kind in KINDS:
        for path in (PACKAGE / kind).glob("*.py"):
            others = set(map(floor_of, imported_modules(path))).intersection(KINDS) - {kind}
            assert not others, f"{path} imports {others}"


def test_criteria_are_asked_for_in_the_way_that_tells_a_users_from_ours():
    for path in PACKAGE.rglob("*.py"):
        if floor_of(module_of(path)) not in (*KINDS, "designs/_design"):
            assert "._criteria_(" not in path.read_text(encoding="utf-8"), path


def test_the_code_behind_a_verdict_imports_no_search_solver_or_sampler():
    names = ("_proof", "_rules", "_syndromes", "_factors", "_derivation")
    prover = [PACKAGE / f"witnesses/{name}.py" for name in names]
    windows = [PACKAGE / f"designs/syndromes/{name}.py" for name in ("_cones", "_least")]
    trusted = {*prover, *windows, *PACKAGE.glob("designs/*/_certificate.py")}
    trusted |= {
        path for path in PACKAGE.rglob("_[a-z]*.py") if floor_of(module_of(path)) in VERDICT
    }
    assert PACKAGE / "verdict/analysis/_claims.py" in trusted
    for path in trusted:
        for name in imported(path):
            assert not any(f"{name}.".startswith(f"{solver}.") for solver in SOLVERS), path
        for module in imported_modules(path):
            is_trusted = floor_of(module) in VERDICT or PACKAGE / f"{module}.py" in trusted
            assert is_trusted or (module_of(path), floor_of(module)) in UPWARD, (
                f"{path} imports {module}"
            )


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
