"""What COUNTS and --witness name."""

from argparse import Namespace

import attrs

from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.designs._operators import operator_from_json
from genstab.io._disk import decode, located, read_bytes
from genstab.io._json import parse_json, refuse_repeats
from genstab.io._load import load
from genstab.io._programs import load_results
from genstab.measurement._columns import matched
from genstab.measurement._counts import Counts, flips_of
from genstab.road.planning._plan import Plan
from genstab.states._state import State


def read_data(
    options: Namespace, target: State | Design | Plan
) -> tuple[State | Design | Plan, Counts]:
    """The target and the counts, both post-selected and cut as the options ask."""
    if options.manifest is None:
        counts = load(
            options.counts,
            Counts,
            bit_order=options.bit_order,
            settings=options.settings or (target if isinstance(target, Plan) else None),
            calibration=options.calibration,
        )
    elif options.settings or options.calibration:
        raise GenstabError("a manifest has its own settings and calibration; leave those out")
    else:
        counts = load_results(options.counts, options.manifest, options.bit_order)
    if options.symmetrised:
        if flips_of(counts).kind != "none":
            raise GenstabError(f"{options.counts} records its own flips; leave --symmetrised out")
        word = {"random": True, "no": False}.get(options.symmetrised, "global")
        counts = attrs.evolve(counts, symmetrised=word)
    state = target if isinstance(target, State) else target.state
    selected, counts = matched(state, counts, options.postselect, options.only_qubits)
    if selected is not state and not isinstance(target, State):
        raise GenstabError(
            f"{options.state} is for a state that includes the flags; design it again with "
            "--postselect, or give the circuit in its place"
        )
    return (target if selected is state else selected), counts


def read_witness(path: str | None) -> dict[str, object] | None:
    if path is None:
        return None
    with located(path):
        refuse_repeats(data := parse_json(decode(read_bytes(path))))
        return operator_from_json(data)
