"""Strategies as plain data, in the game's own labels.

A *plan* maps information sets to an action, or to a probability for each action. A strategy is
either a plan for each seat, `{"1": plan, "2": plan}`, or a lottery over those,
`[{"probability": 0.5, "plans": {"1": plan, "2": plan}}, ...]`. In a very long lottery, a
pure plan may be a string instead: see `packing`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from algorithms.model.seated import seated, unseated
from algorithms.model.strategy import PURE, Strategy
from algorithms.solutions import packing
from games.arrays import Floats
from games.errors import InputError, unknown
from games.members import unsplit
from games.model import Game

Labelled = Mapping[Any, Any] | Sequence[Mapping[str, Any]]

_TOLERANCE = 1e-9  # on a sum of probabilities
_LONG_LOTTERY = 10_000_000  # entries times one member's sequences
_MOST_ACTIONS_LISTED = 1000
_MOST_LABELS = 2_000_000  # actions named in one lottery, which is over 100 MB of text


def as_lottery(game: Game, strategy: Strategy) -> list[dict[str, Any]]:
    """Return the lottery's entries in labels, at the information sets that each can reach.

    A long lottery leaves out those with a single action.
    """
    return list(_entries(game, strategy, range(len(strategy.probabilities)), pack=False))


def stored_entries(
    game: Game, strategy: Strategy, order: Iterable[int]
) -> Iterator[dict[str, Any]]:
    """Yield a lottery's entries for a file, packing pure plans if their labels are too many."""
    return _entries(game, strategy, order, is_packed(strategy))


def is_packed(strategy: Strategy) -> bool:
    """Return whether the lottery has so many labels that a file stores its plans packed."""
    return len(strategy.players) > 1 and sum(map(np.count_nonzero, strategy.plans)) > _MOST_LABELS


def _entries(
    game: Game, strategy: Strategy, order: Iterable[int], pack: bool
) -> Iterator[dict[str, Any]]:
    game, strategy = seated(game, strategy)
    forced = strategy.plans[0].size <= _LONG_LOTTERY or len(strategy.probabilities) == 1
    seats = [_SeatLabels(game, player) for player in strategy.players]
    for entry in order:
        plans = {
            seat.key: (pack and packing.pack(seat.flow, own[entry]))
            or seat.plan(own[entry], forced)
            for seat, own in zip(seats, strategy.plans, strict=True)
        }
        yield {"probability": float(strategy.probabilities[entry]), "plans": plans}


def as_behaviour(game: Game, strategy: Strategy) -> dict[str, Any]:
    """Return each member's behaviour strategy in labels, which loses any correlation."""
    game, strategy = seated(game, strategy)
    seats = [_SeatLabels(game, player) for player in strategy.players]
    return {
        seat.key: seat.behaviour(strategy.probabilities @ plans, range(seat.flow.decisions))
        for seat, plans in zip(seats, strategy.plans, strict=True)
    }


def from_labels(game: Game, labelled: Labelled) -> Strategy:
    """Return the strategy that `labelled` describes, or raise `InputError` if it has gaps."""
    if game.owners:
        return unseated(game, from_labels(unsplit(game), labelled))
    entries: Any = labelled
    if isinstance(labelled, Mapping):
        entries = [{"probability": 1, "plans": labelled}]
    if not (isinstance(entries, list | tuple) and entries and all(map(_is_entry, entries))):
        raise InputError(
            "a strategy must be a plan for each seat, or a list of entries "
            "that each have a 'probability' and such 'plans'"
        )
    weights = _distribution([entry["probability"] for entry in entries], "the lottery")
    joint = [{str(seat): plan for seat, plan in entry["plans"].items()} for entry in entries]
    keys = [str(player + 1) for player in range(len(game.players))]
    for plans in joint:
        for key in plans.keys() - keys:
            raise unknown("seat", key, keys)
        if plans.keys() != joint[0].keys():
            raise InputError("every entry of a lottery must have plans for the same seats")
    players = [player for player, key in enumerate(keys) if key in joint[0]]
    seats = [_SeatLabels(game, player) for player in players]
    realized = [seat.realize_all([plans[seat.key] for plans in joint]) for seat in seats]
    shares = np.array(weights, np.float64)
    if (drawn := shares > 0).sum() < len(shares):
        shares, realized = shares[drawn], [own[drawn] for own in realized]
    kind = np.result_type(*realized)
    return Strategy(
        tuple(players),
        shares / shares.sum(),
        tuple(own.astype(kind, copy=False) for own in realized),
    )


class _SeatLabels:
    """Translates between one player's realization plans and their labels."""

    def __init__(self, game: Game, index: int) -> None:
        self.key = str(index + 1)
        self.flow = game.players[index].flow
        self._infosets = list(game.players[index].infoset_labels)
        self._actions = list(game.players[index].action_labels)
        self._first_edge = self.flow.first_edge.tolist()
        self._decision = self.flow.edge_decision
        self._choices = self.flow.actions

    def plan(self, realization: Floats, forced: bool) -> dict[str, Any]:
        played = np.flatnonzero(realization > 0)[1:]
        played = played if forced else played[self._choices[self._decision[played]] > 1]
        decisions = self._decision[played]
        if (np.diff(decisions) == 0).any():
            return self.behaviour(realization, np.unique(decisions).tolist())
        if len(played) == 1:  # as in an array game, whose labels may be too many to list
            (edge,), (decision,) = played, decisions
            action = self._actions[decision][edge - self._first_edge[decision]]
            return {self._infosets[decision]: action}
        return dict(self._edge_labels[played].tolist())

    def behaviour(self, realization: Floats, decisions: Sequence[int]) -> dict[str, Any]:
        shares, first = self.flow.behaviour(realization), self._first_edge
        return {
            self._infosets[d]: _choice(self._actions[d], shares[first[d] : first[d + 1]])
            for d in decisions
        }

    def realize_all(self, plans: Sequence[object]) -> np.ndarray:
        """Realization plans [plans, sequences], written in place since they may be many."""
        realized: np.ndarray = np.empty((len(plans), self.flow.edges), PURE)
        for entry, plan in enumerate(plans):
            if (own := self.realize(plan)).dtype != PURE and realized.dtype == PURE:
                realized = realized.astype(np.float64)
            realized[entry] = own
        return realized

    def realize(self, plan: object) -> np.ndarray:
        if isinstance(plan, str) and (unpacked := packing.unpack(self.flow, plan)) is not None:
            return unpacked
        if not isinstance(plan, Mapping):
            raise InputError(f"seat {self.key}'s plan must map information sets to actions")
        shares = np.zeros(self.flow.edges)
        given = np.zeros(self.flow.decisions, np.bool_)
        for infoset, choice in plan.items():
            if (decision := self._numbers.get(infoset)) is None:
                raise unknown(f"information set of seat {self.key}", str(infoset), self._infosets)
            given[decision] = True
            if isinstance(choice, Mapping):
                edges = [self._edge(decision, action) for action in choice]
                shares[edges] = _distribution(list(choice.values()), self._where(decision))
            else:
                shares[self._edge(decision, choice)] = 1.0
        realization = self.flow.realize(shares)
        reached = np.unique(self._decision[np.flatnonzero(realization)[1:]])
        for decision in reached[~given[reached] & (self._choices[reached] > 1)]:
            raise InputError(f"the plan has no action for {self._where(decision)}")
        pure = not any(isinstance(choice, Mapping) for choice in plan.values())
        pure = pure and bool((self.flow.link_weight == 1).all())  # else chance divides the flow
        return realization.astype(PURE) if pure else realization

    def _edge(self, decision: int, action: object) -> int:
        actions = self._actions[decision]
        if action not in actions:
            raise unknown(f"action for {self._where(decision)}:", str(action), actions)
        return self._first_edge[decision] + actions.index(action)

    def _where(self, decision: int) -> str:
        return f"seat {self.key} at {self._infosets[decision]!r}"

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {label: decision for decision, label in enumerate(self._infosets)}

    @cached_property
    def _edge_labels(self) -> np.ndarray:
        """The information set and action [edges, 2] of each edge."""
        pairs = zip(self._infosets, self._actions, strict=True)
        labels = [(infoset, action) for infoset, actions in pairs for action in actions]
        return np.array([("", ""), *labels], dtype=object)


def _choice(actions: Sequence[str], shares: Floats) -> dict[str, float]:
    """Return each action's probability. A long list leaves out the actions that are not played."""
    if len(actions) <= _MOST_ACTIONS_LISTED:
        return dict(zip(actions, shares.tolist(), strict=True))
    return {actions[index]: float(shares[index]) for index in np.flatnonzero(shares).tolist()}


def _is_entry(entry: object) -> bool:
    return (
        isinstance(entry, Mapping)
        and "probability" in entry
        and isinstance(entry.get("plans"), Mapping)
        and len(entry["plans"]) > 0
    )


def _distribution(values: list[Any], owner: str) -> list[float]:
    for value in values:
        numeric = isinstance(value, float | Real) and not isinstance(value, bool)
        if not (numeric and 0 <= value <= 1 + _TOLERANCE):
            raise InputError(f"{owner} has {value!r} for a probability")
    if abs((total := math.fsum(values)) - 1) > _TOLERANCE:
        raise InputError(f"the probabilities of {owner} add up to {total:.10g}, not 1")
    return values
