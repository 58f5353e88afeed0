"""Which columns of some counts are a state's qubits, and which are flags or neither."""

import warnings
from collections.abc import Mapping, Sequence

import attrs

from genstab._advice import Refusal, Remedy
from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._settings import bloch_vectors
from genstab.measurement._counts import Counts
from genstab.measurement._selection import marginal, passing, postselect
from genstab.states._origin import Flagged
from genstab.states._state import State, flagged_of, is_dynamic, kept_of

_SAY_WHICH = Remedy(
    "say which are the state's, all measured after the setting's rotation (--only-qubits, or "
    "Counts.marginal)"
)


def matched(
    state: State,
    counts: Counts,
    checks: Mapping[int, int] | None = None,
    qubits: Sequence[int] | None = None,
) -> tuple[State, Counts]:
    """The target and the counts on the same qubits.

    `checks` post-selects, and `qubits` says outright which columns are the state's. Both number
    the columns of the counts. Checks on the state's own qubits post-select the target too. Counts
    of a width that fits nothing come back uncut, for the caller to refuse.
    """
    checks = dict(checks or {})
    flagged = flagged_of(state)
    whole = flagged.whole if flagged else state
    if flagged and checks == flagged.checks:
        checks = {}
    # Counts that lack just the flags were cut before they came.
    if flagged and len(qubits or range(counts.num_qubits)) == state.num_qubits and not checks:
        return state, _already_cut(counts if qubits is None else marginal(counts, qubits))
    if checks and qubits is None and counts.num_qubits + len(checks) == state.num_qubits:
        return state.postselect(checks), _already_cut(counts)

    columns = _columns(whole, counts.num_qubits, checks) if qubits is None else list(qubits)
    if columns is None:
        return state, postselect(counts, checks) if checks else counts
    if flagged and len(columns) == state.num_qubits:
        return state, marginal(passing(counts, checks), columns)
    # The run of a flagged state's plan has the flags too, so cutting just those leaves the plan's.
    is_planned = flagged is not None and not checks and qubits is None
    if len(columns) == whole.num_qubits:
        inner = {columns.index(column): bit for column, bit in checks.items() if column in columns}
        if inner and not (flagged and inner == flagged.checks):
            state = state.postselect(inner)
        if flagged := flagged_of(state):
            _check_axes(counts, flagged, columns)
            checks |= {columns[flag]: bit for flag, bit in flagged.checks.items()}
    data = [column for column in columns if column not in checks]
    cut = marginal(passing(counts, checks) if checks else counts, data)
    return state, attrs.evolve(cut, plan_fingerprint=counts.plan_fingerprint) if is_planned else cut


def _columns(state: State, width: int, checks: Mapping[int, int]) -> list[int] | None:
    """Where each of the state's qubits lies in counts of this width, if that is known."""
    if width == state.num_qubits:
        return list(range(width))
    # Counts with just the state's qubits and the checks are in the order of their bits.
    only_checks = width - len(checks) == state.num_qubits
    if kept := kept_of(state):
        wide = width > max(kept.qubits) if kept.register is None else width == kept.register
        if wide and (kept.register or not only_checks):
            return list(kept.qubits)
    if only_checks:
        return [column for column in range(width) if column not in checks]
    if is_dynamic(state) and width > state.num_qubits:
        raise Refusal(
            f"the counts have {width} columns for a state of {state.num_qubits} qubits whose "
            "circuit measures in mid-circuit, and it is unclear which columns are outcomes",
            _SAY_WHICH,
        )
    return None


def _check_axes(counts: Counts, flagged: Flagged, columns: Sequence[int]) -> None:
    axes = bloch_vectors(counts.settings[0])
    for column in (columns[flag] for flag in flagged.checks):
        if column < len(axes) and axes[column].tolist() != [0, 0, 1]:
            raise GenstabError(
                f"the flag qubit {column} is not read in Z, where the target is post-selected; put "
                "its rotation into the circuit and call its setting Z, or give as the target the "
                "state that is left"
            )


def _already_cut(counts: Counts) -> Counts:
    if "post_selected_on" not in counts.details:
        warnings.warn(
            "the counts have no columns for the flags, so no shot is left out here; if they are "
            "not yet post-selected, give them with their flags, whose setting is Z",
            GenstabWarning,
            stacklevel=4,
        )
    return counts
