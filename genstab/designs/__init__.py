"""The protocol that every kind of witness follows, what the author of a kind needs, and the kinds.

`genstab.optimize` makes a design of each kind. "Extending genstab" shows how to write your own.
"""

from typing import TYPE_CHECKING

from genstab._lazy import lazy_names

if TYPE_CHECKING:
    from genstab.designs._design import Design
    from genstab.designs._kind import Kind
    from genstab.designs._noise import damping
    from genstab.designs._record import Record
    from genstab.designs._request import Request
    from genstab.designs._stated import stated_criterion
    from genstab.designs.global_axes._tests import GlobalAxisTests
    from genstab.designs.links._tests import LinkTests
    from genstab.designs.randomized._design import RandomizedBound
    from genstab.designs.sdp._fidelity import SpanBound
    from genstab.designs.sdp._witness import OperatorWitness
    from genstab.designs.stabilizers._sampled import SampledStabilizers
    from genstab.designs.symmetric._bound import SymmetricBound, SymmetricWitness
    from genstab.designs.syndromes._witness import SyndromeWitness
    from genstab.measurement._schedule import Schedule
    from genstab.verdict.criteria._criterion import Criterion
    from genstab.witnesses._witness import Witness

_HOMES = {
    "Criterion": "verdict.criteria._criterion",
    "Design": "designs._design",
    "GlobalAxisTests": "designs.global_axes._tests",
    "Kind": "designs._kind",
    "LinkTests": "designs.links._tests",
    "OperatorWitness": "designs.sdp._witness",
    "RandomizedBound": "designs.randomized._design",
    "Record": "designs._record",
    "Request": "designs._request",
    "SampledStabilizers": "designs.stabilizers._sampled",
    "Schedule": "measurement._schedule",
    "SpanBound": "designs.sdp._fidelity",
    "SymmetricBound": "designs.symmetric._bound",
    "SymmetricWitness": "designs.symmetric._bound",
    "SyndromeWitness": "designs.syndromes._witness",
    "Witness": "witnesses._witness",
    "damping": "designs._noise",
    "stated_criterion": "designs._stated",
}

__all__ = [
    "Criterion",
    "Design",
    "GlobalAxisTests",
    "Kind",
    "LinkTests",
    "OperatorWitness",
    "RandomizedBound",
    "Record",
    "Request",
    "SampledStabilizers",
    "Schedule",
    "SpanBound",
    "SymmetricBound",
    "SymmetricWitness",
    "SyndromeWitness",
    "Witness",
    "damping",
    "stated_criterion",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
