"""What the default chooses, how good a device's forecast is, and the largest states on it.

    python benchmarks/choosing.py [catalogue] [forecasts] [largest] [corrected]

All shots are simulated. Times are CPU seconds.
"""

import sys
import time
import warnings

import genstab as gs

DEVICE = "willow_pink"
RUNS = 20


def row(*cells: object) -> None:
    print("|", " | ".join(f"{c:,}" if type(c) is int else str(c) for c in cells), "|", flush=True)


def shown(report: gs.Report) -> str:
    if report.certified:
        return "GME"
    return "full inseparability" if report.fully_inseparable else "nothing"


def catalogue() -> None:
    """The default beside the best bound on the fidelity alone, with no other option."""
    row("State", "On", "Chosen", "Shots", "Shown", "Seconds", "Shown by `best`", "Seconds")
    cases = [
        (gs.states.w(5), {"noise": "depolarize:0.06"}),
        (gs.states.dicke(8, 4), {"noise": "depolarize:0.04"}),
        (gs.states.grid(4, 4), {"noise": "depolarize:0.02"}),
        (gs.states.chain(22), {"device": DEVICE}),
        (gs.states.cluster(5, 6), {"device": DEVICE}),
        (gs.states.cluster(36), {"device": DEVICE}),
    ]
    for state, where in cases:
        start = time.process_time()
        report = gs.certify(state, seed=1, **where)
        middle = time.process_time()
        plain = gs.certify(state, seed=1, method="best", shots=report.shots, **where)
        seconds = (round(middle - start), round(time.process_time() - middle))
        cells = (report.witness, report.shots, shown(report), seconds[0], shown(plain), seconds[1])
        row(state.name, *where.values(), *cells)


def forecasts() -> None:
    """How many runs pass with twice a device's forecast, and with a quarter of it."""
    row("State", "Device", "Witness", "Shots needed", f"Of {RUNS}, twice", "A quarter")
    cases = [
        (gs.states.chain(6), "weber", {}),
        (gs.states.chain(14), DEVICE, {}),
        (gs.states.ghz(36), DEVICE, {}),
        (gs.states.chain(8), "rainbow", {"claim": "inseparable"}),
        (gs.states.ghz(50), DEVICE, {"correct_readout": True}),
    ]
    for state, device, options in cases:
        design = gs.optimize(state, device=device, seed=1, **options)
        corrects = options.get("correct_readout", False)
        plan = gs.plan(design, device=device, correct_readout=corrects)
        passed = []
        for shots in (2 * plan.shots_needed, max(plan.shots_needed // 4, len(plan.settings))):
            sized = plan.with_shots(shots)
            reports = (gs.analyze(sized, gs.run(sized, device=device, seed=k)) for k in range(RUNS))
            parts = (report.corrected or report for report in reports)
            passed.append(
                sum(p.certified if p.claim == "gme" else p.fully_inseparable for p in parts)
            )
        name = state.name + (", corrected" if corrects else "")
        row(name, device, design.name, plan.shots_needed, *passed)


def largest(correct_readout: bool = False) -> None:
    row(
        "Family", "Shots", "Qubits", "Witness", "Fidelity, at least", "Preparation error", "Seconds"
    )
    families = [(gs.states.ghz, 40_000), (gs.states.cluster, 40_000), (gs.states.chain, 200_000)]
    for family, shots in families:
        start = time.process_time()
        found = gs.largest(
            family, shots=shots, device=DEVICE, correct_readout=correct_readout, seed=1
        )
        part = found.report.corrected or found.report
        figures = (f"{part.lower_confidence_bound:.3f}", part.preparation_tolerance or "")
        row(
            found.family,
            shots,
            found.size,
            part.witness,
            *figures,
            round(time.process_time() - start),
        )


SECTIONS = {
    "catalogue": catalogue,
    "forecasts": forecasts,
    "largest": largest,
    "corrected": lambda: largest(correct_readout=True),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GenstabWarning)
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
