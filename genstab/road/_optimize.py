"""From a state to a witness."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Literal, overload

from genstab._budget import Budget
from genstab._progress import waiting
from genstab.designs._design import Design, Goal
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest, Method
from genstab.road._auto import choose_for
from genstab.road._choose import choose
from genstab.road._conditions import Conditions, DeviceLike, calibrated, target_of
from genstab.road._kinds import checked_kinds
from genstab.road._remedies import advice_on, warn_of
from genstab.states._noise import NoiseLike
from genstab.states._state import State
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness

if TYPE_CHECKING:
    from genstab.designs import GlobalAxisTests, LinkTests, SampledStabilizers


@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: NoiseLike | None = None,
    tolerance: float | None = None,
    method: Literal["best", "paper"] | Callable[[State], Iterable[Proof]] = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
    postselect: Mapping[int, int] | None = None,
) -> Witness: ...
@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    claim: Literal["inseparable"],
    noise: NoiseLike | None = None,
    time_limit: float | None = None,
    global_axes: Literal[False] = False,
    postselect: Mapping[int, int] | None = None,
) -> LinkTests: ...
@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    claim: Literal["inseparable"],
    noise: NoiseLike | None = None,
    time_limit: float | None = None,
    global_axes: Literal[True],
    postselect: Mapping[int, int] | None = None,
) -> GlobalAxisTests: ...
@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    method: Literal["sampled"],
    alpha: float | None = None,
    seed: int | None = None,
    postselect: Mapping[int, int] | None = None,
) -> SampledStabilizers: ...
@overload
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: NoiseLike | None = None,
    tolerance: float | None = None,
    method: Method | None = None,
    alpha: float | None = None,
    time_limit: float | None = None,
    claim: Goal | None = "gme",
    global_axes: bool = False,
    witness: object = None,
    assume_witness: bool = False,
    seed: int | None = None,
    device: DeviceLike | None = None,
    shots: int | None = None,
    correct_readout: bool = False,
    kinds: Iterable[Kind] = (),
    postselect: Mapping[int, int] | None = None,
) -> Design: ...
def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: NoiseLike | None = None,
    tolerance: float | None = None,
    method: Method | None = None,
    alpha: float | None = None,
    time_limit: float | None = None,
    claim: Goal | None = "gme",
    global_axes: bool = False,
    witness: object = None,
    assume_witness: bool = False,
    seed: int | None = None,
    device: DeviceLike | None = None,
    shots: int | None = None,
    correct_readout: bool = False,
    kinds: Iterable[Kind] = (),
    postselect: Mapping[int, int] | None = None,
) -> Design:
    """The proved witness that tolerates the most white noise within a number of settings.

    Args:
        state: The target.
        max_settings: By default 256, or the fewest found if those are more.
        noise: Look instead for the fewest shots under this noise. If no witness can show
            entanglement under it, the most tolerant one is returned.
        tolerance: Look instead for the fewest settings that tolerate this share of white noise.
        method: "best" for the best bound on the fidelity, which is the default. "auto" chooses
            among all kinds by the shots that they are forecast to need, and is the default with a
            device or with `kinds`. "sdp" for the best witness that can be proved, fidelity bound
            or not; "sampled" for `max_settings` random stabilizers of a stabilizer state;
            "randomized" for random settings on any state of up to 20 qubits; "paper" for the
            paper's Algorithm 1; or a function of the state that yields proofs of
            `product(state.projectors()) >= B`, the cheapest to measure first.
        alpha: Assume this α in place of a proved one.
        time_limit: Seconds after which the best witness so far is returned.
        claim: "gme" for genuine multipartite entanglement, or "inseparable" for the weaker full
            inseparability, which deep and two-dimensional states can reach too. None takes the
            weaker claim only if the stronger is out of reach.
        global_axes: Give each setting one axis for all qubits.
        witness: Your own W, whose negative mean is to show GME: a dictionary of Pauli strings, a
            `PauliSum` of genstab or Cirq, an OpenFermion operator, or a polynomial in the state's
            projectors. It is proved, or refused.
        assume_witness: Use `witness` even if it can be neither proved nor broken. Reports say so.
        seed: Fixes the draw of sampled stabilizers. Never try several and keep the best.
        device: As in `plan`. The witness is designed for its calibration.
        shots: The shots that will be taken, if you know them.
        correct_readout: Design for a verdict that is corrected for readout.
        kinds: Kinds of witness of your own, for "auto" to weigh beside genstab's.
        postselect: For each flag qubit, the bit that it must show, as in `State.postselect`.

    Returns:
        A `Witness`, which bounds the fidelity, unless you ask for another kind of `Design`. The
        claim "inseparable" gives `LinkTests`, or with global axes `GlobalAxisTests`. Where those
        cannot connect the qubits, it gives a witness of GME, which implies the claim.

    Raises:
        GenstabError: If the options do not go together.
        LimitError: If no witness fits the settings that are allowed.
        FalseWitnessError: If a biseparable state breaks your own witness.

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
    state, kinds = target_of(state, postselect), tuple(kinds)
    request = FullRequest(
        max_settings=max_settings,
        noise=noise,
        tolerance=tolerance,
        method=method or ("auto" if device is not None or kinds else "best"),
        alpha=alpha,
        time_limit=time_limit,
        claim=claim,
        global_axes=global_axes,
        witness=witness,
        assume_witness=assume_witness,
        seed=seed,
        shots=shots,
    )
    offered = checked_kinds(kinds, request)
    if request.method != "auto" and device is None and not correct_readout:
        with waiting("Designing"):
            return choose(state, request).design
    conditions = Conditions(
        noise=request.noise,
        machine=calibrated(state, device),
        shots=shots,
        corrects=correct_readout,
        clock=Budget.of(time_limit),
    )
    choice = choose_for(state, request, conditions, offered)
    warn_of(advice_on(choice, request))
    return choice.outlook.design
