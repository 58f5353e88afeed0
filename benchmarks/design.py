"""What the search finds, beside Algorithm 1 and W″, and what it costs.

    python benchmarks/design.py [scale] [table] [states] [shots] [figure]
    python benchmarks/design.py --peer OLDER_CHECKOUT

With no argument it runs all but `figure`, which redraws docs/images/frontier.png. With `--peer` it
times whole commands in this checkout and in another, such as one made by `git worktree add`.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx

import genstab as gs

# For each length of chain, the exponents k of the paper's budgets 2·3^k.
BUDGETS = {16: range(2, 8), 20: range(2, 8), 30: range(2, 13, 2), 40: range(2, 18, 3)}


def needed(witness: gs.Witness) -> str:
    return f"{100 - 100 * float(witness.noise_tolerance):.2f}"


def row(*cells: object) -> None:
    print(
        "|", " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells), "|", flush=True
    )


def table() -> None:
    row(
        "Qubits",
        "Settings allowed",
        "Algorithm 1",
        "genstab",
        "Settings used",
        "Witness",
        "Seconds",
    )
    for size, exponents in BUDGETS.items():
        for budget in (2 * 3**k for k in exponents):
            paper = gs.optimize(gs.states.chain(size), budget, method="paper")
            start = time.process_time()
            best = gs.optimize(gs.states.chain(size), budget)
            seconds = f"{time.process_time() - start:.1f}"
            row(size, budget, needed(paper), needed(best), best.num_settings, best.name, seconds)


def tree_of_pairs() -> gs.State:
    tree = nx.balanced_tree(2, 2)
    pairs = [(2 * node, 2 * node + 1) for node in tree]
    links = [(2 * parent + child % 2, 2 * child) for parent, child in tree.edges]
    return gs.State.on_graph(nx.Graph(pairs + links), pairs=pairs, name="binary tree of 7 pairs")


def weighted_grid() -> gs.State:
    graph = nx.grid_2d_graph(3, 4)
    nx.set_edge_attributes(graph, 2.5, "weight")
    return gs.states.weighted_graph_state(graph)


def states() -> None:
    row("State", "Settings allowed", "W″", "Algorithm 1", "genstab", "Settings used")
    for state, budget in [
        (gs.states.ring(16), 256),
        (gs.states.chain(16, gs.gates.SQRT_ISWAP), 256),
        (gs.states.grid(2, 4), 256),
        (gs.states.grid(2, 8), 1000),
        (tree_of_pairs(), 256),
        (weighted_grid(), 256),
        (gs.states.cluster(10, 10), 256),
        (gs.states.ghz(20), 256),
    ]:
        cheapest = gs.witnesses.w_double_prime(state)
        paper, best = (gs.optimize(state, budget, method=method) for method in ("paper", "best"))
        row(state.name, budget, *map(needed, (cheapest, paper, best)), best.num_settings)


def shots() -> None:
    from genstab.road.planning._allocation import Allocation

    state, noises = gs.states.chain(10), [gs.Noise.white(p) for p in (0.05, 0.1, 0.2)]

    def count(witness: gs.Witness, noise: gs.Noise) -> int | str:
        if (lead := -witness.expectation(noise)) <= 0:
            return "fails"
        return Allocation(state, witness.bound, list(witness.settings), noise).shots_for(lead, 3)

    row("Witness", *noises)
    for make in (gs.witnesses.w_double_prime, gs.witnesses.w_two, gs.witnesses.w_prime):
        witness = make(state)
        row(witness.name, *(count(witness, noise) for noise in noises))
    row("designed for the noise", *(count(gs.optimize(state, noise=n), n) for n in noises))


def scale() -> None:
    """This goes first, before Cirq is loaded, as a child's peak memory includes its parent's."""
    row("Command", "Settings", "Seconds", "Peak MB")
    for arguments in ("chain:40 --max-settings 1700", "chain:100", "chain:1000"):
        command = [sys.executable, "-m", "genstab", "design", *arguments.split(), "--json"]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            design = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
        seconds = f"{time.perf_counter() - start:.1f}"
        row(f"`design {arguments}`", design["num_settings"], seconds, usage.ru_maxrss // 1024)


def figure() -> None:
    curves = [gs.frontier(gs.states.chain(size), 10**8, noise="white:0.02") for size in (16, 40)]
    gs.plotting.plot_frontier(curves, Path(__file__).parents[1] / "docs/images/frontier.png")


MILLION = """
import sys, time, genstab as gs
plan, counts = map(gs.io.load, sys.argv[1:3])
plan.witness.alpha
start = time.process_time()
gs.analyze(plan, counts)
print(time.process_time() - start)
"""


def python(checkout: Path, *arguments: str) -> tuple[float, str]:
    """The seconds by the clock of one process, start-up included, and what it printed."""
    environment, before = os.environ | {"PYTHONPATH": str(checkout)}, time.perf_counter()
    command = [sys.executable, *arguments]
    printed = subprocess.check_output(command, cwd=checkout, env=environment, text=True)
    return time.perf_counter() - before, printed


def beside(peer: Path) -> None:
    if not (peer / "genstab").is_dir():
        sys.exit(f"{peer} holds no genstab folder; give the root of a checkout")
    roots = peer, Path(__file__).resolve().parents[1]

    def compare(job: str, old: float, new: float) -> None:
        row(job, f"{old:.1f}", f"{new:.1f}", f"{old / new:.1f}")

    # An installed package has its bytecode, so both checkouts are compiled first.
    bytecode = tempfile.TemporaryDirectory()
    os.environ |= {"PYTHONPYCACHEPREFIX": bytecode.name, "PYTHONDONTWRITEBYTECODE": ""}
    for root in roots:
        python(root, "-m", "genstab", "certify", "chain:4", "--shots", "2000", "--seed", "1")
    row("Job", "Peer", "This checkout", "Times as fast")
    for job in ("certify chain:1000 --max-settings 27 --shots 20000 --seed 1", "frontier chain:40"):
        compare(f"`{job}`", *(python(root, "-m", "genstab", *job.split())[0] for root in roots))
    with tempfile.TemporaryDirectory() as folder:
        # The peer writes the files, since only the newer checkout is sure to read both kinds.
        plan, counts = (str(Path(folder, name)) for name in ("plan.json", "counts.json"))
        options = ("--max-settings", "1700", "--shots", "1000000", "-o", plan)
        python(peer, "-m", "genstab", "design", "chain:40", *options)
        options = ("--noise", "depolarize:0.01", "--seed", "1", "-o", counts)
        python(peer, "-m", "genstab", "run", plan, *options)
        seconds = (float(python(root, "-c", MILLION, plan, counts)[1]) for root in roots)
        compare("`analyze(plan, counts)`, a million shots on `chain:40`", *seconds)


if __name__ == "__main__":
    if len(sys.argv) == 3 and sys.argv[1] == "--peer":
        beside(Path(sys.argv[2]).resolve())
        sys.exit()
    parts = {part.__name__: part for part in (scale, table, states, shots, figure)}
    for name in sys.argv[1:] or list(parts)[:-1]:
        parts[name]()
        print()
