"""Choosing among all kinds of witness, by the shots that each is forecast to need.

The chooser knows no kind by name, and sees no real outcome.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from genstab._advice import WEAKER_CLAIM, Remedy
from genstab._errors import GenstabError, LimitError
from genstab._progress import waiting
from genstab.designs._design import Design, Goal
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest
from genstab.measurement._schedule import Schedule
from genstab.road._choose import Chosen, choose, weaker_instead
from genstab.road._conditions import Conditions
from genstab.road._kinds import OWN_KINDS, last_proposal, offered_designs
from genstab.road._measured import best_fidelity
from genstab.road._outlook import Outlook, joined
from genstab.road._pilot import shots_for_windows
from genstab.road.planning._allocation import shots_to_keep_one
from genstab.road.planning._plan import rounded_up, spread_shots
from genstab.search._refusal import NoWitnessFits
from genstab.states._state import State

_USUAL_SHARE_OF_TIME, _OTHERS_SHARE_OF_TIME = 0.4, 0.6
"""Of the time that is left, what the usual witness and each later kind may take."""
_WORTH_A_CHANGE = 1.3
"""The factor in shots by which a design must beat the usual witness, if both are to pass."""
_SOME_CHANCE = 3
"""A design that needs up to this many times the shots still passes about one run in six."""
_FEW_FOR_WINDOWS, _MANY_FOR_WINDOWS = 40_000, 640_000
"""With the shots open, the most for windows: before local tests are tried, and after."""
_MORE_PAID_SETTINGS = 2
"""Where each circuit is paid for, how many times the usual settings a design may take unasked."""
_OUT_OF_TIME_NOTE = "The time limit came before every kind of witness had been compared."
_WINDOWS_NOTE = (
    "GME is not expected to be shown. This witness is kept, since its shots should show the "
    "weaker claim, full inseparability."
)
_WEAKER_NOTE = (
    "GME is forecast to be out of reach, so the weaker claim, full inseparability, is tested."
)


class Choice(NamedTuple):
    """A design with its forecast.

    Attributes:
        notes: Sentences on any choice that the user did not make.
        remedy: How a user would ask for this design, if it is not the usual witness.
        strongest: If GME was given up, the design that came nearest to it.
    """

    outlook: Outlook
    notes: tuple[str, ...] = ()
    remedy: Remedy | None = None
    strongest: Outlook | None = None


@waiting("Designing")
def choose_for(
    state: State, request: FullRequest, conditions: Conditions, kinds: Sequence[Kind] = ()
) -> Choice:
    """The design that the request names, or with the method "auto" the best of all."""
    request = attrs.evolve(request, to_run=True, shots=conditions.shots)
    if request.tolerance is None:
        request = attrs.evolve(request, noise=conditions.lasting_noise(state))
    if request.method != "auto" or request.witness is not None or request.tolerance is not None:
        share = _OTHERS_SHARE_OF_TIME if conditions.needs_pilot else 1
        design, notes = _within_shots(state, _with_time(request, conditions, share))
        return Choice(Outlook(design, conditions), notes)
    return _Chooser(state, request, conditions, kinds).best()


def _with_time(request: FullRequest, conditions: Conditions, share: float = 1) -> FullRequest:
    left = conditions.seconds_left
    return attrs.evolve(request, time_limit=None if left is None else share * left)


def _fewest_shots(design: Design) -> int:
    return design.num_settings * shots_to_keep_one(design.state, design.num_settings)


def _within_shots(state: State, request: FullRequest) -> Chosen:
    """What was asked for, with no more settings than there are shots, if that can be had."""
    if request.method == "auto" and (request.claim != "inseparable" or request.witness is not None):
        request = attrs.evolve(request, method="best")
    chosen, shots = choose(state, request), request.shots
    if request.max_settings is None and shots is not None and shots < _fewest_shots(chosen.design):
        # If no witness is that cheap, planning this one says how many shots it needs.
        with contextlib.suppress(GenstabError):
            return choose(
                state,
                attrs.evolve(
                    request, max_settings=max(1, shots // shots_to_keep_one(state, shots))
                ),
            )
    return chosen


class _Chooser:
    """The usual witness comes first, and stands unless another design is clearly better."""

    def __init__(
        self, state: State, request: FullRequest, conditions: Conditions, kinds: Sequence[Kind]
    ) -> None:
        self.state, self.request, self.conditions, self.kinds = state, request, conditions, kinds
        self.usual: Outlook | None = None
        self._other_fidelities: list[Outlook] = []

    def best(self) -> Choice:
        request = attrs.evolve(self.request, claim=self.request.claim or "gme")
        try:
            design, notes = _within_shots(
                self.state, _with_time(request, self.conditions, _USUAL_SHARE_OF_TIME)
            )
        except NoWitnessFits as refusal:
            return self._without_usual(refusal)
        if request.shots is not None and request.shots < (count := _fewest_shots(design)):
            cause = f"{request.shots:,} shots cannot cover {design.num_settings:,} settings"
            return self._without_usual(NoWitnessFits(cause, Remedy(f"take at least {count} shots")))
        self.usual = Outlook(design, self.conditions)
        alpha = design.alpha
        if design._target_is_product_ or (alpha is not None and alpha.lower >= 1):
            return Choice(self.usual, notes)
        leader = self._leader(Choice(self.usual, notes))
        assert leader is not None
        if self.conditions.clock.spent:
            return leader._replace(notes=(*leader.notes, _OUT_OF_TIME_NOTE))
        is_stand_in = self.request.claim == "inseparable" and leader.outlook.design.claim == "gme"
        if not ((self.request.may_fall_back or is_stand_in) and leader.outlook.fails):
            return leader
        weaker = self._weaker(leader.outlook, tries_local_tests=not is_stand_in)
        return leader if weaker is None else weaker._replace(strongest=leader.outlook)

    def _without_usual(self, refusal: NoWitnessFits) -> Choice:
        leader = self._leader(None)
        if leader is not None and not (leader.outlook.fails and self.request.may_fall_back):
            return leader
        if not self.request.may_fall_back:
            raise refusal
        if leader is not None:
            return self._weaker(leader.outlook) or leader
        design, notes = weaker_instead(self.state, self._request(), refusal)
        return Choice(Outlook(design, self.conditions), notes, WEAKER_CLAIM)

    def _request(self, claim: Goal | None = None, rival: Design | None = None) -> FullRequest:
        timed = _with_time(self.request, self.conditions, _OTHERS_SHARE_OF_TIME)
        return attrs.evolve(timed, claim=claim, rival=rival)

    def _leader(self, leader: Choice | None) -> Choice | None:
        """The best design for the claim, among a user's kinds and then among ours."""
        claim = self.request.claim or "gme"
        for design in offered_designs(self.state, self._request(claim=claim), self.kinds):
            leader = self._better(leader, design, None, 1)
        rival = self.usual.design if self.usual and self.usual.design.claim == "gme" else None
        for kind in OWN_KINDS:
            if self.conditions.clock.spent or self._is_settled(leader):
                break
            # A kind that is past its limits is no error here, since the user did not ask for it.
            with contextlib.suppress(GenstabError):
                for design in kind._propose_(self.state, self._request(claim="gme", rival=rival)):
                    if design is not rival:
                        leader = self._better(leader, design, kind.remedy, _WORTH_A_CHANGE)
        return leader

    def _is_settled(self, leader: Choice | None) -> bool:
        if leader is None:
            return False
        # GME implies the weaker claim, but is tested in its place only where local tests fail.
        if self.request.claim == "inseparable":
            return not leader.outlook.fails
        return leader.outlook.is_good_enough

    def _better(
        self, leader: Choice | None, design: Design, remedy: Remedy | None, edge: float
    ) -> Choice | None:
        if (outlook := self._with_fidelity(design)) is None:
            return leader
        if design.alpha is not None and not design._is_drawn_:
            self._other_fidelities.append(outlook)
        if leader is not None:
            factor = 1 if leader.outlook.fails else edge
            if factor * outlook.price >= leader.outlook.price:
                return leader
        return Choice(outlook, (self._reason(outlook),), remedy)

    def _reason(self, outlook: Outlook) -> str:
        chosen = "This witness was chosen among the kinds that apply"
        if outlook.price == math.inf:
            return f"{chosen}."
        other = ""
        if self.usual is not None and self.usual.price == math.inf:
            other = ", where the usual witness would not pass"
        elif self.usual is not None:
            other = f", where the usual witness needs {rounded_up(math.ceil(self.usual.price)):,}"
        shots = rounded_up(math.ceil(outlook.price))
        return f"{chosen}: it is forecast to need about {shots:,} shots{other}."

    def _with_fidelity(self, design: Design) -> Outlook | None:
        """With a witness of the fidelity beside it, if the usual one would have given that.

        None if the settings or the shots that are allowed leave no room for both.
        """
        shots, usual = self.conditions.shots, self.usual
        if shots is not None and shots < _fewest_shots(design):
            return None
        most = math.inf if usual is None else _MORE_PAID_SETTINGS * usual.design.num_settings
        if self.conditions.pays_by_circuit and design.num_settings > most:
            return None
        if design.alpha is not None or usual is None or usual.design.alpha is None:
            return Outlook(design, self.conditions)
        room = min(self.request.max_settings or math.inf, math.inf if shots is None else shots / 2)
        for second in self._fidelity_witnesses(design, usual):
            if len({*design.settings, *second.trial.settings}) <= room:
                return Outlook(design, self.conditions, second)
        return None

    def _fidelity_witnesses(self, design: Design, usual: Outlook) -> Iterator[Outlook]:
        """The tightest first."""
        known = (usual, *self._other_fidelities)
        yield from sorted(known, key=lambda each: math.inf if each.margin is None else -each.margin)
        with contextlib.suppress(GenstabError):
            schedule = Schedule(self.state, design.settings, [1] * design.num_settings)
            yield Outlook(best_fidelity(schedule, None), self.conditions)

    def _weaker(self, nearest: Outlook, *, tries_local_tests: bool = True) -> Choice | None:
        """A design that is expected to show full inseparability, if there is one.

        A witness of GME is kept if its windows will do, since it gives the depth and the fidelity
        in full. It may take many shots for that only where local tests fail.
        """
        usual = self.usual
        has_a_chance = nearest.price <= _SOME_CHANCE * self.conditions.most_shots
        for kept in dict.fromkeys([nearest if has_a_chance else usual, usual]):
            if found := self._by_windows(kept, _FEW_FOR_WINDOWS):
                return found
        plain = self._plainest()
        if found := self._by_windows(self._usual_with(plain), _FEW_FOR_WINDOWS):
            return found
        if tries_local_tests and (found := self._by_local_tests()):
            return found
        if self.conditions.shots is None:
            return self._by_windows(self._usual_with(plain) or usual, _MANY_FOR_WINDOWS)
        return self._by_windows(plain, _FEW_FOR_WINDOWS)

    def _by_windows(self, kept: Outlook | None, most: int) -> Choice | None:
        if kept is None or self.conditions.clock.spent:
            return None
        try:
            shots = shots_for_windows(kept.trial, self.conditions, most)
        except LimitError:
            return None
        if shots is None:
            return None
        if shots > sum(kept.plan().shots):
            kept = attrs.evolve(kept, conditions=attrs.evolve(self.conditions, shots=shots))
        return Choice(kept, (_WINDOWS_NOTE,))

    def _plainest(self) -> Outlook | None:
        """The witness with the fewest settings, which gives each window the most shots."""
        if self.usual is None or self.request.global_axes or self.conditions.clock.spent:
            return None
        request = FullRequest(tolerance=0, to_run=True, time_limit=self._request().time_limit)
        with contextlib.suppress(GenstabError):
            design = choose(self.state, request).design
            if 2 * design.num_settings < self.usual.design.num_settings:
                return Outlook(design, self.conditions)
        return None

    def _usual_with(self, plain: Outlook | None) -> Outlook | None:
        """The usual witness, with half of its shots moved to those plainest settings."""
        if self.usual is None or plain is None:
            return None
        usual = self.usual.trial
        total, count = sum(usual.shots), len({*plain.design.settings, *usual.settings})
        if count > min(self.request.max_settings or math.inf, total // 2):
            return None
        extra = spread_shots(plain.design, total // 2, usual.noise)
        both = joined(usual.with_shots(total - total // 2), extra)
        return Outlook(usual.witness, attrs.evolve(self.conditions, shots=total), fixed=both)

    def _by_local_tests(self) -> Choice | None:
        leader: Choice | None = None
        request = self._request(claim="inseparable")
        designs = list(offered_designs(self.state, request, self.kinds))
        with contextlib.suppress(GenstabError):
            designs.append(last_proposal(self.state, request))
        for design in designs:
            leader = self._better(leader, design, WEAKER_CLAIM, 1)
        if leader is None or leader.outlook.fails:
            return None
        return leader._replace(notes=(_WEAKER_NOTE,))
