"""Counts on fewer qubits: marginals, and post-selection on check qubits.

Post-selection is sound because the check qubits are read alike in every setting. Passing the
checks is then one fixed event on other qubits, which leaves one state whatever the setting.
"""

import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._settings import Setting, as_setting, bloch_vectors, read_qubits
from genstab.algebra._table import Array
from genstab.measurement._counts import (
    Counts,
    calibration_of,
    collect,
    flips_are_stated,
    outcomes_of,
    provenance_of,
    recorded_flips,
)
from genstab.measurement._flips import Flips
from genstab.measurement._outcomes import Outcomes, brief
from genstab.measurement._provenance import Provenance, share_in, share_text

_SAME_AXIS = 1e-12


def marginal(counts: Counts, qubits: Iterable[int]) -> Counts:
    chosen = _checked(qubits, counts.num_qubits)
    if chosen == list(range(counts.num_qubits)):
        return counts
    groups: dict[Setting, list[int]] = {}
    for index, setting in enumerate(counts.settings):
        if (axes := bloch_vectors(setting)[chosen]).any():
            groups.setdefault(as_setting(axes, unread=True), []).append(index)
    if not groups:
        raise GenstabError(f"no setting reads the qubits {brief(chosen)}; choose others")
    parts = [
        (
            setting,
            Outcomes.of_bits(_bits(counts, i)[:, chosen], outcomes_of(counts)[i].multiplicity),
        )
        for setting, group in groups.items()
        for i in _separate(counts, group)
    ]
    if left := sum(map(len, groups.values())) - len(parts):
        warnings.warn(
            f"left out {left} setting(s) with I that become the same as another, since their "
            "counts may be marginals of the same shots",
            GenstabWarning,
            stacklevel=3,
        )
    flips, calibration = recorded_flips(counts).on(chosen), calibration_of(counts)
    return collect(
        parts,
        {
            **provenance_of(counts),
            "plan_fingerprint": None,
            "details": _details_on(counts, chosen),
            "calibration": calibration and calibration.on(chosen),
            "symmetrised": flips if flips_are_stated(counts) else None,
        },
    )


def _details_on(counts: Counts, chosen: Sequence[int]) -> dict[str, str | int]:
    """Facts that list the qubits follow the cut. A tree of couplers does not survive it."""
    details = {name: value for name, value in counts.details.items() if name != "ghz_tree"}
    for name in ("placement", "coordinates"):
        if len(words := str(details.get(name, "")).split()) == counts.num_qubits:
            details[name] = " ".join(words[qubit] for qubit in chosen)
    return details


def _separate(counts: Counts, group: Sequence[int]) -> Sequence[int]:
    """Settings of which no two can share a shot, the largest first: some qubit tells them apart."""
    if all(read_qubits(counts.settings[index]).all() for index in group):
        return group
    kept: dict[int, Array] = {}
    for index in sorted(group, key=lambda index: -counts.shots[index]):
        axes = bloch_vectors(counts.settings[index])
        # Axes that differ by a sign or by printed decimals may still be one measurement.
        if all(np.abs(np.cross(axes, other)).max() > 0.01 for other in kept.values()):
            kept[index] = axes
    return list(kept)


def postselect(counts: Counts, checks: Mapping[int, int]) -> Counts:
    kept = passing(counts, checks)
    if not (others := [qubit for qubit in range(counts.num_qubits) if qubit not in checks]):
        raise GenstabError("every qubit is a check qubit; leave those of the state out")
    return marginal(kept, others)


def passing(counts: Counts, checks: Mapping[int, int]) -> Counts:
    """The shots that pass the checks, still on all qubits."""
    if not isinstance(checks, Mapping) or not all(bit in (0, 1) for bit in checks.values()):
        raise GenstabError("give each check qubit the bit that it must show, as in {4: 0, 5: 1}")
    qubits = sorted(_checked(checks, counts.num_qubits))
    wanted = [int(checks[qubit]) for qubit in qubits]
    first, parts = bloch_vectors(counts.settings[0])[qubits], []
    for index, (setting, outcomes) in enumerate(
        zip(counts.settings, outcomes_of(counts), strict=True)
    ):
        axes = bloch_vectors(setting)[qubits]
        if (bad := ~axes.any(axis=1) | (np.abs(axes - first).max(axis=1) > _SAME_AXIS)).any():
            raise GenstabError(
                f"the check qubit {qubits[bad.argmax()]} is not read along one axis in every "
                f"setting (see {brief(setting)}), so each would select another state, which can "
                "fake entanglement; read it alike in all, or leave such settings out"
            )
        passed = (_bits(counts, index)[:, qubits] == wanted).all(axis=1)
        parts.append((setting, Outcomes(outcomes.packed[passed], outcomes.multiplicity[passed])))
    if not (kept := sum(int(outcomes.multiplicity.sum()) for _, outcomes in parts)):
        raise GenstabError("no shot passes the checks; check their bits, and the bit order")
    details, flips = dict(counts.details), recorded_flips(counts)
    names = as_setting(first)
    rule = ", ".join(
        f"qubit {q} = {bit} in {a}" for q, bit, a in zip(qubits, wanted, names, strict=True)
    )
    earlier = f"{details['post_selected_on']}; then " if "post_selected_on" in details else ""
    details["post_selected_on"] = earlier + rule
    details["kept"] = share_text(kept, (share_in(details) or (0, sum(counts.shots)))[1])
    if flips.kind == "pairs" and set(qubits) <= set(flips.unflipped):
        flips = attrs.evolve(flips, is_thinned=True)
    elif flips.kind in ("pairs", "all at once"):
        # Flips of the checks change which shots pass, so a pattern and its complement differ.
        flips = Flips("mixed")
        details.pop("symmetrised", None)
    provenance: Provenance = {**provenance_of(counts), "details": details}
    provenance["symmetrised"] = flips if flips_are_stated(counts) else None
    if (calibration := calibration_of(counts)) is not None:
        provenance["calibration"] = calibration.on(range(counts.num_qubits), qubits)
    return collect(parts, provenance)


def _bits(counts: Counts, index: int) -> Array:
    return np.unpackbits(outcomes_of(counts)[index].packed, axis=1, count=counts.num_qubits)


def _checked(qubits: Iterable[int], size: int) -> list[int]:
    listed = list(qubits) if isinstance(qubits, Iterable) else []
    valid = all(isinstance(q, numbers.Integral) and 0 <= int(q) < size for q in listed)
    if not listed or not valid or len(set(listed)) < len(listed):
        raise GenstabError(
            f"{brief(qubits)} are not distinct qubits of these counts; "
            f"list some of the numbers 0 to {size - 1}"
        )
    return list(map(int, listed))
