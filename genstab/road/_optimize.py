"""Choosing the kind of witness to design."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, overload

import attrs
import cirq

from genstab._errors import GenstabError, GenstabWarning
from genstab.criteria._design import Design, Goal
from genstab.entanglement._alpha import check_state
from genstab.links import _design as links
from genstab.road._request import Method, Request
from genstab.sdp import _given, _mixtures
from genstab.sdp._certificate import MAX_PROVED_QUBITS
from genstab.search import _optimize as search
from genstab.search._refusal import NoWitnessFits
from genstab.stabilizers._sampled import sampled
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.symmetric import _design as symmetric
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness


class Chosen(NamedTuple):
    """A design, and sentences on any choice that the user did not make."""

    design: Design
    notes: tuple[str, ...] = ()


@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: Noise | str | None = None,
    tolerance: float | None = None,
    method: Literal["best", "paper"] | Callable[[State], Iterable[Proof]] = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
) -> Witness: ...
@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: Noise | str | None = None,
    tolerance: float | None = None,
    method: Method = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
    claim: Goal = "gme",
    global_axes: bool = False,
    witness: object = None,
    assume_witness: bool = False,
    seed: int | None = None,
) -> Design: ...
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: Noise | str | None = None,
    tolerance: float | None = None,
    method: Method = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
    claim: Goal = "gme",
    global_axes: bool = False,
    witness: object = None,
    assume_witness: bool = False,
    seed: int | None = None,
) -> Design:
    """The proved witness that tolerates the most white noise within a number of settings.

    The result is a `Witness`, which bounds the fidelity, unless you ask for another kind of
    `Design` by `claim`, `global_axes`, `witness`, or the methods "sdp" and "sampled".

    Args:
        state: The target.
        max_settings: By default 256, or the fewest found if those are more.
        noise: Look instead for the fewest shots under this noise. If no witness can show
            entanglement under it, the most tolerant one is returned.
        tolerance: Look instead for the fewest settings that tolerate this share of white noise.
        method: "best" for the best bound on the fidelity; "sdp" for the best witness that can be
            proved, fidelity bound or not; "sampled" for random stabilizers of a stabilizer state,
            `max_settings` of them; "paper" for the paper's Algorithm 1; or a function of the state
            that yields proofs of `product(state.projectors()) >= B`, the cheapest to measure first.
        alpha: Assume this α in place of a proved one.
        time_limit: Seconds after which the best witness so far is returned.
        claim: "gme" for genuine multipartite entanglement, or "inseparable" for the weaker full
            inseparability, which deep and two-dimensional states can reach too.
        global_axes: Give each setting one axis for all qubits.
        witness: Your own W, whose negative mean is to show GME: a dictionary of Pauli strings, a
            `PauliSum` of genstab or Cirq, an OpenFermion operator, or a polynomial in the state's
            projectors. It is proved, or refused.
        assume_witness: Use `witness` even if it can be neither proved nor broken. Reports say so.
        seed: Fixes the draw of sampled stabilizers. Never try several and keep the best.

    >>> import genstab as gs
    >>> state = gs.states.chain(16)
    >>> gs.optimize(state, max_settings=54).noise_tolerance
    Fraction(1, 9)
    >>> gs.optimize(state, max_settings=54, method="paper").noise_tolerance
    Fraction(3, 40)
    >>> gs.optimize(state, tolerance=0.08).num_settings
    18
    >>> gs.optimize(gs.states.w(4), claim="inseparable")
    <LinkTests for w:4: 3 link tests>
    """
    request = Request(
        max_settings=max_settings,
        noise=noise,
        tolerance=tolerance,
        method=method,
        alpha=alpha,
        time_limit=time_limit,
        claim=claim,
        global_axes=global_axes,
        witness=witness,
        assume_witness=assume_witness,
        seed=seed,
    )
    return choose(state, request).design


def choose(state: State, request: Request, to_run: bool = False) -> Chosen:
    """The design that was asked for, or else a weaker one if that is allowed.

    With `to_run`, a witness that is too large to plan counts as none.
    """
    check_state(state)
    if request.claim == "inseparable":
        return _inseparable(state, request)
    try:
        return Chosen(_gme(state, request, to_run))
    except NoWitnessFits as refusal:
        if not request.may_fall_back:
            raise
        try:
            design = _links(state, request)
        except GenstabError as error:
            raise NoWitnessFits(f"{refusal}; but {error}") from None
        cause = str(refusal).partition("; ")[0]
        return Chosen(design, (f"The weaker claim, full inseparability, is tested: {cause}.",))


def _gme(state: State, request: Request, to_run: bool) -> Design:
    most, noise, limit = request.max_settings, request.noise, request.time_limit
    if request.witness is not None:
        design = _given.witness(
            state, request.witness, assume=request.assume_witness, time_limit=limit
        )
        if most is not None and design.num_settings > most:
            raise GenstabError(f"the witness takes {design.num_settings} settings; allow that many")
        return design
    if request.global_axes:
        if found := _symmetric(state, request):
            return found
        within = "" if most is None else f" within {most:,} settings"
        raise NoWitnessFits(
            f"no witness of GME from global axes was found for {state.name}{within}, as there is "
            "for targets that are symmetric among their qubits; ask for full inseparability "
            '(--claim inseparable, or claim="inseparable" in Python)'
        )
    if request.method == "sampled":
        return sampled(state, max_settings=most, seed=request.seed, alpha=request.alpha)
    if request.method == "sdp":
        if state.num_qubits <= MAX_PROVED_QUBITS:
            default = None
            with contextlib.suppress(NoWitnessFits):
                default = _fidelity(state, request, to_run)
            return _mixtures.design(state, most, noise=noise, time_limit=limit, default=default)
        raise GenstabError("not yet")
    return _fidelity(state, request, to_run)


def _fidelity(state: State, request: Request, to_run: bool) -> Design:
    """The best bound on the fidelity. Global axes give a symmetric target's exactly."""
    plain = request.method in ("best", "sdp") and request.tolerance is None
    if plain and not request.pauli_terms and not _is_clifford_or_symbolic(state):
        return _symmetric(state, request) or _polynomial(state, request, to_run)
    return _polynomial(state, request, to_run)


def _is_clifford_or_symbolic(state: State) -> bool:
    return cirq.is_parameterized(state) or form_of(state).is_clifford


def _symmetric(state: State, request: Request) -> Design | None:
    return symmetric.design(
        state,
        max_settings=request.max_settings,
        global_axes=request.global_axes,
        alpha=request.alpha,
        time_limit=request.time_limit,
    )


def _polynomial(state: State, request: Request, to_run: bool) -> Witness:
    method = request.method
    return (search.optimize_to_run if to_run else search.optimize)(
        state,
        request.max_settings,
        noise=request.noise,
        tolerance=request.tolerance,
        method=method if callable(method) or method == "paper" else "best",
        alpha=request.alpha,
        time_limit=request.time_limit,
    )


def _links(state: State, request: Request) -> links.LinkTests:
    return links.design(
        state, max_settings=request.max_settings, noise=request.noise, time_limit=request.time_limit
    )


def _inseparable(state: State, request: Request) -> Chosen:
    """Link tests; or where they cannot connect an entangled target, a witness of GME."""

    def stronger() -> Chosen | None:
        try:
            witness = _fidelity(state, attrs.evolve(request, claim="gme"), to_run=True)
        except GenstabError:
            return None
        note = "Link tests do not reach this target, so GME is tested, which implies the claim."
        return Chosen(witness, (note,)) if witness.noise_tolerance else None

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GenstabWarning)
            tests = _links(state, request)
    except GenstabError:
        if found := stronger():
            return found
        raise
    if len(tests.parts) > 1 and not tests.factors and (found := stronger()):
        return found
    for gap in tests._notes_():
        warnings.warn(gap, GenstabWarning, stacklevel=4)
    return Chosen(tests)
