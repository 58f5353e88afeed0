"""The kinds of witness, and how their proposals are gathered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import attrs

from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.designs._false import FalseWitnessError
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest
from genstab.designs.global_axes import _kind as global_axes
from genstab.designs.links import _kind as links
from genstab.designs.polynomial import _kind as polynomial
from genstab.designs.randomized import _kind as randomized
from genstab.designs.sdp import _kind as sdp
from genstab.designs.stabilizers import _kind as stabilizers
from genstab.designs.symmetric import _kind as symmetric
from genstab.designs.syndromes import _kind as syndromes
from genstab.states._projectors import Claim
from genstab.states._state import State

OWN_KINDS = tuple(
    module.KIND
    for module in (
        symmetric,
        polynomial,
        stabilizers,
        randomized,
        syndromes,
        sdp,
        links,
        global_axes,
    )
)
"""The cheapest to find come first."""


def checked_kinds(kinds: Iterable[Kind], request: FullRequest) -> tuple[Kind, ...]:
    """The kinds that a user offers."""
    offered = (kinds,) if isinstance(kinds, Kind) else tuple(kinds)
    for kind in offered:
        if not isinstance(kind, Kind):
            raise GenstabError(
                f"{kind!r:.60} proposes no designs; give it the class method "
                "_propose_(state, request), or pass one design as witness="
            )
    if offered and (request.method != "auto" or request.witness is not None):
        raise GenstabError(
            'kinds= are weighed by the method "auto" alone; leave out the method and the witness'
        )
    return offered


def offered_designs(state: State, request: FullRequest, kinds: Sequence[Kind]) -> Iterator[Design]:
    """What a user's kinds propose, if it keeps to the request."""
    for kind in kinds:
        for design in kind._propose_(state, request):
            if not isinstance(design, Design) or design.state != state:
                raise GenstabError(
                    f"{kind!r:.60} proposed {design!r:.60}; yield designs for the state given"
                )
            fits = request.max_settings is None or design.num_settings <= request.max_settings
            axes_fit = design._has_global_axes_ or not request.global_axes
            if fits and axes_fit and request.claim in (None, "inseparable", design.claim):
                yield design


def users_design(state: State, request: FullRequest) -> Design:
    """The request's own witness: proved, assumed, or a design already."""
    witness = request.witness
    if isinstance(witness, Claim):
        request = attrs.evolve(request, witness=witness.left - witness.right)
    if not isinstance(witness, Design):
        return last_proposal(state, request)
    if witness.state != state:
        raise GenstabError(f"the witness is for {witness.state.name}; give that state")
    if request.claim == "gme" and witness.claim != "gme":
        raise GenstabError("this witness tests only full inseparability; leave the claim out")
    return witness.with_alpha(request.alpha)


def last_proposal(state: State, request: FullRequest) -> Design:
    """What stands when each of genstab's kinds in turn has had the chance to improve on it.

    Raises:
        GenstabError: The last refusal, if no kind has a design.
    """
    refusal = GenstabError(f"no witness was found for {state.name}; leave the method out")
    for kind in OWN_KINDS:
        try:
            for design in kind._propose_(state, request):
                request = attrs.evolve(request, rival=design)
        except FalseWitnessError:
            raise
        except GenstabError as error:
            refusal = error
    if request.rival is None:
        raise refusal
    return request.rival
