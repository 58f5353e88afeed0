"""The design that a user asked for by name. No forecast and no outcome plays a part."""

from __future__ import annotations

import contextlib
import warnings
from typing import NamedTuple

import attrs

from genstab._errors import GenstabError, GenstabWarning
from genstab.designs._design import Design
from genstab.designs._request import FullRequest
from genstab.entanglement._alpha import check_state
from genstab.road._kinds import last_proposal, users_design
from genstab.search._refusal import NoWitnessFits
from genstab.states._state import State

NO_GAIN = "The program proved nothing better than the best bound on the fidelity, so that is used."


class Chosen(NamedTuple):
    """A design, and sentences on any choice that the user did not make."""

    design: Design
    notes: tuple[str, ...] = ()


def choose(state: State, request: FullRequest) -> Chosen:
    """The design that was asked for, or else a weaker one if that is allowed."""
    check_state(state)
    if request.witness is not None:
        design, most = users_design(state, request), request.max_settings
        if most is not None and design.num_settings > most:
            raise GenstabError(f"the witness takes {design.num_settings} settings; allow that many")
        return Chosen(design)
    if request.claim == "inseparable":
        return _inseparable(state, request)
    try:
        design = last_proposal(state, request)
    except NoWitnessFits as refusal:
        if not request.may_fall_back:
            raise
        return weaker_instead(state, request, refusal)
    is_fidelity_after_all = request.method == "sdp" and design.alpha is not None
    return Chosen(design, (NO_GAIN,) if is_fidelity_after_all else ())


def local_tests(state: State, request: FullRequest) -> Design:
    return last_proposal(state, attrs.evolve(request, claim="inseparable"))


def weaker_instead(state: State, request: FullRequest, refusal: NoWitnessFits) -> Chosen:
    """Tests of full inseparability, since no witness of GME fits."""
    try:
        design = local_tests(state, request)
    except GenstabError as error:
        cause = f"{refusal.without('claim')}. As for the weaker claim, {error}"
        raise NoWitnessFits(cause) from None
    return Chosen(design, (f"The weaker claim, full inseparability, is tested: {refusal.cause}.",))


def _inseparable(state: State, request: FullRequest) -> Chosen:
    """Local tests; or where they cannot connect an entangled target, a witness of GME."""
    try:
        tests = local_tests(state, request)
    except GenstabError:
        if found := _stronger(state, request):
            return found
        raise
    if tests._notes_() and not tests._target_is_product_ and (found := _stronger(state, request)):
        return found
    for gap in tests._notes_():
        warnings.warn(gap, GenstabWarning, stacklevel=4)
    return Chosen(tests)


def _stronger(state: State, request: FullRequest) -> Chosen | None:
    with contextlib.suppress(GenstabError):
        witness = last_proposal(
            state, attrs.evolve(request, claim="gme", method="best", to_run=True)
        )
        if witness.noise_tolerance:
            note = (
                "Local tests do not reach this target, so GME is tested, which implies the claim."
            )
            return Chosen(witness, (note,))
    return None
