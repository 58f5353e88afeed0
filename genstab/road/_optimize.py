"""From a state to a witness."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal, overload

from genstab.designs._design import Design, Goal
from genstab.road._choose import choose
from genstab.road._request import Method, Request
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness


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
