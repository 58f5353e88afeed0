"""Sampled stabilizers: |ψ⟩⟨ψ| is the mean of its group, so uniform draws estimate the fidelity.

The method is that of Flammia and Liu (arXiv:1104.4695). Its guarantee is over the draw: for any
fixed list, some biseparable state has a mean above 1/2.
"""

import functools
import hashlib
from collections.abc import Sequence

import attrs

from genstab._errors import GenstabError
from genstab.algebra._pauli import tabulate
from genstab.algebra._table import Array, PauliTable
from genstab.entanglement._alpha import Alpha
from genstab.states._form import Form, form_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import FidelityCertificate, fidelity_criterion
from genstab.verdict.estimation._contrasts import GroupDraws

_SPARE_SEED = -1  # which no design can have
_ONCE = (
    "The stabilizers were drawn once, and the state was not tuned to that list: the confidence is "
    "over the draw."
)
_WORD = (
    "Each setting stands for a stabilizer that was drawn uniformly from the whole group, once and "
    "without regard to the state that was made, and has shots of its own. This is the user's word."
)


def stabilizer_form(state: State) -> Form:
    form = form_of(state)
    if not form.is_clifford:
        raise GenstabError(
            f"{state.name} is not a stabilizer state up to one-qubit gates, so it has no Pauli "
            "stabilizers to sample; use the default method"
        )
    return form


def draw(seed: int, num_qubits: int, count: int) -> list[int]:
    """Uniform sets of generators, as masks. Saved plans rest on this, so it must never change."""
    width = -(-num_qubits // 8)
    message = f"genstab sampled stabilizers {num_qubits} {seed:x}".encode()
    stream = hashlib.shake_256(message).digest(width * count)
    return [
        int.from_bytes(stream[start : start + width], "little") % (1 << num_qubits)
        for start in range(0, len(stream), width)
    ]


def elements(form: Form, masks: Sequence[int]) -> PauliTable:
    """One signed string for each mask, in order, and in the form's frames."""
    table = tabulate(form.num_qubits, list(map(form.element, masks)), [1.0] * len(masks))
    return attrs.evolve(table, error=form.rounding)


def _spare(form: Form, count: int) -> PauliTable:
    return elements(form, draw(_SPARE_SEED, form.num_qubits, count))


@attrs.frozen
class _OverTheDraw(FidelityCertificate):
    """For any fixed list, some biseparable state passes. So the report says how the list arose."""

    origin: tuple[str, ...]

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*super().assumptions, *self.origin)


def drawn_criterion(
    form: Form,
    terms: PauliTable,
    settings: Array,
    alpha: Alpha,
    stated: bool = False,
    in_any_order: bool = True,
) -> Criterion:
    """`stated` is for draws that did not come from `draw`. For the rest, see `GroupDraws`."""
    spare = functools.partial(_spare, form)
    draws = GroupDraws(
        0.0, terms, settings, frames=form.axes, spare=spare, in_any_order=in_any_order
    )
    cost = draws.affine(-1, 1)
    criterion = fidelity_criterion(cost, form.num_qubits, alpha, exact=True)
    origin = (_WORD, _ONCE) if stated else (_ONCE,)
    return attrs.evolve(criterion, certificate=_OverTheDraw(alpha, origin))
