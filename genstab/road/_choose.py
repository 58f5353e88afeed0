"""Choosing the kind of witness to design. No outcome has been seen yet."""

from __future__ import annotations

import contextlib
import warnings
from typing import NamedTuple

import attrs
import cirq

from genstab._budget import Budget
from genstab._errors import GenstabError, GenstabWarning
from genstab.designs._design import Design
from genstab.designs.global_axes import _search as global_axes
from genstab.designs.links import _design as links
from genstab.designs.links._tests import LinkTests
from genstab.designs.sdp import _given, _mixtures
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS
from genstab.designs.sdp._counterexample import FalseWitnessError
from genstab.designs.stabilizers._sampled import sampled
from genstab.designs.symmetric import _design as symmetric
from genstab.designs.syndromes import _search as syndromes
from genstab.designs.syndromes._given import prove_witness
from genstab.entanglement._alpha import check_state
from genstab.road._request import Request
from genstab.search import _optimize as search
from genstab.search._refusal import NoWitnessFits
from genstab.states._form import form_of
from genstab.states._projectors import Claim, Expression
from genstab.states._state import State
from genstab.witnesses._witness import Witness

NO_GAIN = "The program proved nothing better than the best bound on the fidelity, so that is used."


class Chosen(NamedTuple):
    """A design, and sentences on any choice that the user did not make.

    `spent` names the options that were tried already, and so are not worth advising.
    """

    design: Design
    notes: tuple[str, ...] = ()
    spent: tuple[str, ...] = ()


def choose(state: State, request: Request, to_run: bool = False) -> Chosen:
    """The design that was asked for, or else a weaker one if that is allowed.

    With `to_run`, a witness that is too large to plan counts as none.
    """
    check_state(state)
    if request.claim == "inseparable":
        return _inseparable(state, request)
    try:
        design = _gme(state, request, to_run)
    except NoWitnessFits as refusal:
        if not request.may_fall_back:
            raise
        try:
            design = _local_tests(state, request)
        except GenstabError as error:
            first = (
                str(refusal)
                .partition(" ask for full")[0]
                .removesuffix(", or")
                .removesuffix(", so")
                .rstrip(";")
            )
            raise NoWitnessFits(f"{first}. As for the weaker claim, {error}") from None
        cause = str(refusal).partition("; ")[0]
        return Chosen(design, (f"The weaker claim, full inseparability, is tested: {cause}.",))
    return Chosen(
        design,
        (NO_GAIN,) * (request.method == "sdp" and design.alpha is not None),
        (str(request.method),),
    )


def _gme(state: State, request: Request, to_run: bool) -> Design:
    most = request.max_settings
    if request.witness is not None:
        design = given_witness(state, request)
        if most is not None and design.num_settings > most:
            raise GenstabError(f"the witness takes {design.num_settings} settings; allow that many")
        return design
    if request.global_axes:
        if found := _symmetric(state, request):
            return found
        if most is not None and (
            more := _symmetric(state, attrs.evolve(request, max_settings=None))
        ):
            raise NoWitnessFits(
                f"no witness from global axes was found within {most:,} settings; "
                f"allow {more.num_settings}"
            )
        raise NoWitnessFits(
            "global axes show GME only for a target that is symmetric among its qubits, and no "
            f"such witness was found for {state.name}; they can show full inseparability "
            '(--claim inseparable, or claim="inseparable" in Python)'
        )
    if request.method == "sampled":
        return sampled(state, max_settings=most, seed=request.seed, alpha=request.alpha)
    if request.method == "sdp":
        return _beyond_fidelity(state, request, to_run)
    return _fidelity(state, request, to_run)


def given_witness(state: State, request: Request) -> Design:
    """The user's own, proved or assumed."""
    operator, limit = request.witness, request.time_limit
    if isinstance(operator, Claim):
        operator = operator.left - operator.right
    if isinstance(operator, Expression):
        if operator.state != state:
            raise GenstabError("the witness is in another state's projectors; use the state given")
        try:
            return prove_witness(operator, time_limit=limit)
        except FalseWitnessError:
            raise
        except GenstabError:
            if state.num_qubits > MAX_PROVED_QUBITS and not request.assume_witness:
                raise
        operator = operator.operator()
    return _given.witness(state, operator, assume=request.assume_witness, time_limit=limit)


def _beyond_fidelity(state: State, request: Request, to_run: bool) -> Design:
    most, noise, limit = request.max_settings, request.noise, request.time_limit

    def default(seconds: float | None) -> Design:
        return _fidelity(state, attrs.evolve(request, time_limit=seconds), to_run)

    if state.num_qubits > MAX_PROVED_QUBITS:
        return syndromes.design(
            state, max_settings=most, noise=noise, time_limit=limit, default=default
        )
    rival, clock = None, Budget.of(limit)
    with contextlib.suppress(NoWitnessFits):
        rival = default(limit and limit / 4)
    left = limit and max(limit - clock.used, 0)
    return _mixtures.design(state, most, noise=noise, time_limit=left, default=rival)


def _fidelity(state: State, request: Request, to_run: bool) -> Design:
    """The best bound on the fidelity. Global axes give a symmetric target's exactly."""
    plain = request.method in ("best", "sdp") and not request.pauli_terms
    # A stabilizer state has its exact fidelity in few settings already.
    if not plain or cirq.is_parameterized(state) or form_of(state).is_clifford:
        return _polynomial(state, request, to_run)
    if request.tolerance is not None and (request.noise is not None or request.tolerance < 0):
        return _polynomial(state, request, to_run)  # which says what is wrong
    found = _symmetric(state, request)
    if found is None or (
        request.tolerance is not None and request.tolerance >= found.noise_tolerance
    ):
        return _polynomial(state, request, to_run)
    if request.tolerance is not None:
        with contextlib.suppress(GenstabError):
            return _polynomial(
                state, attrs.evolve(request, max_settings=found.num_settings - 1), to_run
            )
    return found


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


def _local_tests(state: State, request: Request) -> Design:
    most, noise, limit = request.max_settings, request.noise, request.time_limit
    design = global_axes.design if request.global_axes else links.design
    return design(state, max_settings=most, noise=noise, time_limit=limit)


def _inseparable(state: State, request: Request) -> Chosen:
    """Local tests; or where they cannot connect an entangled target, a witness of GME."""

    def stronger() -> Chosen | None:
        try:
            witness = _gme(state, attrs.evolve(request, claim="gme"), to_run=True)
        except GenstabError:
            return None
        note = "Local tests do not reach this target, so GME is tested, which implies the claim."
        return Chosen(witness, (note,), ("inseparable",)) if witness.noise_tolerance else None

    try:
        tests = _local_tests(state, request)
    except GenstabError:
        if found := stronger():
            return found
        raise
    is_product = isinstance(tests, LinkTests) and tests.factors
    if tests._notes_() and not is_product and (found := stronger()):
        return found
    for gap in tests._notes_():
        warnings.warn(gap, GenstabWarning, stacklevel=4)
    return Chosen(tests)
