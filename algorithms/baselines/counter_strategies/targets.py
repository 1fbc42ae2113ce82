"""Simulated opponents ("targets"), and the probe strategy that collects hands against them."""

from collections.abc import Iterator, Sequence

import numpy as np

from algorithms.baselines.catalog.two_players import TARGETS
from algorithms.baselines.counter_strategies.poker import BOARD, Hand, Poker
from algorithms.model.problem import Problem
from algorithms.runtime.limits import Limits
from algorithms.runtime.subproblems import SolveByName
from games.arrays import Floats
from games.building.sequence_form import Infosets, from_tree
from games.errors import unknown
from games.model import Game, Player

Profile = Sequence[Floats]  # a realization plan for each seat


def target(poker: Poker, name: str, solve: SolveByName) -> Profile:
    """Return the realization plans, one for each seat, of the opponent called `name`."""
    if name not in TARGETS:
        raise unknown("target", name, TARGETS)
    if name == "uniform":
        return [player.flow.uniform() for player in poker.game.players]
    return (
        equilibrium(poker.game, solve)
        if name == "equilibrium"
        else _abstract_equilibrium(poker, solve)
    )


def equilibrium(game: Game, solve: SolveByName) -> Profile:
    """Return a Nash equilibrium of a two-player game, as `auto` finds it."""
    solution = solve(Problem.of(game), "auto", Limits(gap=1e-6))
    strategies = solution.team_strategy, solution.opponent_strategy
    return [strategy.plans[0][0] for strategy in strategies if strategy]


def probe(
    poker: Poker, opponent: Profile, seats: Sequence[int], hands: int, seed: int
) -> Iterator[Hand]:
    """Simulate `hands` of the probe strategy against `opponent`, taking `seats` in turn.

    With the same seed, a longer log begins with the shorter one.
    """
    draws = np.random.default_rng(seed).random(hands)
    seen = np.empty(hands, object)
    for turn, seat in enumerate(seats):
        views = np.fromiter((leaf.seen_from(seat) for leaf in poker.leaves), object)
        probabilities = np.cumsum(leaf_probabilities(poker.game, seat, opponent))
        own = slice(turn, None, len(seats))
        seen[own] = views[
            np.searchsorted(probabilities, draws[own] * probabilities[-1], side="right")
        ]
    return iter(seen)


def leaf_probabilities(game: Game, seat: int, opponent: Profile) -> Floats:
    """Return each leaf's probability when `seat` picks uniformly among all actions but folding."""
    player = game.players[seat - 1]
    stays_in = [action != "fold" for actions in player.action_labels for action in actions]
    probe = player.flow.realize(np.r_[1.0, stays_in])
    probabilities = probe[game.sequences[seat - 1]] * opponent[2 - seat][game.sequences[2 - seat]]
    return probabilities * game.chance / (probabilities @ game.chance)


def _abstract_equilibrium(poker: Poker, solve: SolveByName) -> Profile:
    """An equilibrium of the "JQ.K/pair.nopair" abstraction, played in the real game."""
    game, tree = poker.game, poker.game.tree
    assert tree is not None
    infoset, infosets, buckets = tree.infoset.copy(), [], []
    for index, player in enumerate(game.players):
        own = [_bucket(label, poker.cards[-1]) for label in player.infoset_labels]
        actions = dict(zip(own, player.action_labels, strict=True))
        number = {label: n for n, label in enumerate(actions)}
        acts = tree.actor == index
        infoset[acts] = np.array([number[label] for label in own])[tree.infoset[acts]]
        infosets.append(Infosets(player.name, list(actions), list(actions.values())))
        buckets.append(own)
    abstract = from_tree(game.name, tree._replace(infoset=infoset), game.payoffs, infosets)
    seats = zip(game.players, buckets, abstract.players, equilibrium(abstract, solve), strict=True)
    return [_lift(*seat) for seat in seats]


def _bucket(label: str, top: str) -> str:
    """Abstract an information set to whether its card is the `top` rank and pairs the board."""
    card, *history = label.split(" ")
    public = (f"pair={move == BOARD + card}" if move[0] == BOARD else move for move in history)
    return " ".join((f"top={card == top}", *public))


def _lift(player: Player, buckets: Sequence[str], abstract: Player, plan: Floats) -> Floats:
    """Translate a realization `plan` of the abstract game to the real one."""
    parts = np.split(plan, abstract.flow.first_edge)[1:-1]
    weights = dict(zip(abstract.infoset_labels, parts, strict=True))
    return player.flow.realize(np.concatenate([[1.0], *(weights[label] for label in buckets)]))
