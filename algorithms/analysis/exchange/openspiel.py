"""Strategies to and from the policies of OpenSpiel (Lanctot et al. 2019)."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from algorithms.analysis.exchange.openspiel_states import (
    before_turns,
    in_turns,
    infoset_states,
    is_simultaneous,
    table_key,
    twin,
)
from algorithms.analysis.sides import sides
from algorithms.model.seated import seated, unseated
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.solutions.labelled import Labelled
from algorithms.solutions.strategies import checked_strategy
from games.arrays import Floats
from games.errors import InputError
from games.members import unsplit
from games.model import Game

_TOLERANCE = 1e-4  # on a sum of probabilities, which a network gives in single precision
_MAX_PROBABILITIES = 250_000_000  # in all the policies of a whole solution, which is 2 GB


def from_openspiel(
    game: Game, policy: Any, seats: int | Sequence[int], *, spiel_game: Any = None
) -> Strategy:
    """Convert an OpenSpiel policy, or a mixture of policies, to a strategy.

    Args:
        game: The game that the strategy is for.
        policy: A policy, or a list of (weight, policy) from which one is drawn for all the seats
            together. In place of any policy, a dict may give one for each seat, or be the table
            that a policy's `to_dict()` or `policy_table()` returns.
        seats: The seat or seats to convert, counted from 1.
        spiel_game: The same game in OpenSpiel. It is needed unless the policy holds it, or `game`
            was loaded from OpenSpiel by name.

    Returns:
        A lottery with an entry for each policy of positive weight.

    Raises:
        InputError: If OpenSpiel is missing, the games differ, or the seats or a policy are invalid.
    """
    if game.owners:
        return unseated(game, from_openspiel(unsplit(game), policy, seats, spiel_game=spiel_game))
    players = _players(game, seats)
    mixture = policy if isinstance(policy, list | tuple) else [(1.0, policy)]
    if not all(map(_is_weighted, mixture)) or not sum(weight for weight, _ in mixture) > 0:
        raise InputError("a mixture must be a list of (weight, policy), with positive weights")
    if spiel_game is None:
        spiel_game = getattr(_own(mixture[0][1], players[0]), "game", None)
    states = infoset_states(game, spiel := twin(game, spiel_game), players)
    plans = [
        tuple(_plan(game, p, _reader(_own(joint, p), spiel, p), states[p]) for p in players)
        for _, joint in mixture
    ]
    return Strategy.lottery(players, [weight for weight, _ in mixture], plans)


def to_openspiel(
    game: Game, strategy: Strategy | Labelled | Solution, *, spiel_game: Any = None
) -> list[tuple[float, Any]]:
    """Convert a strategy, or both sides of a solution, to a mixture of OpenSpiel policies.

    Args:
        game: The game that the strategy is for.
        strategy: A `Strategy`, the same in the game's labels, or a `Solution`.
        spiel_game: The same game in OpenSpiel, unless `game` was loaded from there by name.

    Returns:
        A (probability, `TabularPolicy`) for each entry of the lottery, or for each pair of the two
        sides' entries. Seats that are left out play uniformly, and a warning names them.

    Raises:
        InputError: If OpenSpiel is missing, the games differ, or the strategy is invalid.
    """
    if isinstance(strategy, Solution):
        given = [_without_needless_lottery(own) for own in sides(game, strategy)[1:]]
    else:
        given = [checked_strategy(game, strategy)]
    lotteries = [seated(game, own)[1] for own in given]
    tables = _Tables(game := unsplit(game), twin(game, spiel_game))
    counts = [len(own.probabilities) for own in lotteries]
    if len(counts) > 1 and math.prod(counts) * tables.size > _MAX_PROBABILITIES:
        raise InputError(
            f"the sides have {counts[0]:,} and {counts[1]:,} plans, which are too many pairs to "
            "list; convert team_strategy and opponent_strategy one at a time"
        )
    covered = {player for own in lotteries for player in own.players}
    if missing := [str(p + 1) for p in range(len(game.players)) if p not in covered]:
        logging.getLogger(__name__).warning(
            "the strategy leaves out seat %s, so its OpenSpiel policy plays uniformly there; "
            "give to_openspiel the whole solution for a policy of every seat",
            " and seat ".join(missing),
        )
    mixture = []
    for entries in product(*map(range, counts)):
        probability, plans = 1.0, dict[int, Floats]()
        for own, entry in zip(lotteries, entries, strict=True):
            probability *= float(own.probabilities[entry])
            plans |= {p: each[entry] for p, each in zip(own.players, own.plans, strict=True)}
        mixture.append((probability, tables.policy(plans)))
    return mixture


def _without_needless_lottery(strategy: Strategy) -> Strategy:
    """Replace a lone player's lottery by the one plan that plays the same."""
    if len(strategy.players) > 1:
        return strategy
    return Strategy.independent(strategy.players, [strategy.probabilities @ strategy.plans[0]])


class _Tables:
    """A maker of `TabularPolicy` objects, which knows where each sequence goes in their arrays."""

    def __init__(self, game: Game, spiel: Any) -> None:
        from open_spiel.python.policy import TabularPolicy

        states = infoset_states(game, spiel, tuple(range(len(game.players))))
        # Given no states, OpenSpiel would list every history in Python to find them.
        histories = {state.history_str(): state for own in states.values() for state in own}
        self._game, self._uniform = game, TabularPolicy(in_turns(spiel), states=histories)
        self.size = self._uniform.action_probability_array.size
        self._cells = {}  # by player: the row and column [2, sequences - 1] of each sequence
        for player, own in states.items():
            rows = map(self._uniform.state_index, own)
            cells = [(row, a) for row, s in zip(rows, own, strict=True) for a in s.legal_actions()]
            self._cells[player] = np.array(cells, np.int64).reshape(-1, 2).T
        if is_simultaneous(spiel):
            self._add_simultaneous_keys(spiel.get_type())

    def _add_simultaneous_keys(self, kind: Any) -> None:
        """Let the policies answer for the simultaneous game too, wherever its key is one row's."""
        rows = defaultdict(list)
        for row, state in enumerate(self._uniform.states):
            rows[table_key(kind, before_turns(state), state.current_player())].append(row)
        self._uniform.state_lookup |= {key: own[0] for key, own in rows.items() if len(own) == 1}

    def policy(self, plans: Mapping[int, Floats]) -> Any:
        """Return the policy in which the players follow their realization `plans`."""
        policy, reached = self._uniform.__copy__(), []
        table = policy.action_probability_array
        for player, plan in plans.items():
            flow = self._game.players[player].flow
            infoset = np.repeat(np.arange(flow.decisions), np.diff(flow.first_edge))
            is_reached = np.bincount(infoset, plan[1:], flow.decisions)[infoset] > 0
            cells, shares = self._cells[player][:, is_reached], flow.behaviour(plan)[1:][is_reached]
            table[tuple(cells)] = shares
            reached.append((player, infoset[is_reached], cells, shares))
        for player, infoset, cells, shares in reached:
            if (overwritten := np.abs(table[tuple(cells)] - shares) > _TOLERANCE).any():
                label = self._game.players[player].infoset_labels[infoset[overwritten.argmax()]]
                raise InputError(
                    f"OpenSpiel's tables do not tell seat {player + 1}'s information set {label!r} "
                    "from another one, at which the strategy plays differently"
                )
        return policy


def _players(game: Game, seats: int | Sequence[int]) -> tuple[int, ...]:
    given, count = set(np.ravel(seats).tolist()), len(game.players)
    if not given or not given <= set(range(1, count + 1)):
        raise InputError(f"the seats must be numbers from 1 to {count}, not {seats!r}")
    return tuple(sorted(int(seat) - 1 for seat in given))


def _is_weighted(entry: Any) -> bool:
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair and isinstance(entry[0], Real) and 0 <= float(entry[0]) < math.inf


def _is_table(given: Any) -> bool:
    """Say whether `given` has information states for keys, and not seats."""
    return isinstance(given, Mapping) and all(isinstance(key, str) for key in given)


def _own(joint: Any, player: int) -> Any:
    policy = joint.get(player + 1) if isinstance(joint, Mapping) and not _is_table(joint) else joint
    if not (_is_table(policy) or hasattr(policy, "action_probabilities")):
        raise InputError(f"expected an OpenSpiel policy for seat {player + 1}, not {policy!r:.60}")
    return policy


def _reader(policy: Any, spiel: Any, player: int) -> Callable[[Any], Any]:
    """Return a function from a state of `infoset_states` to the policy's odds of each action.

    The policy may be for a simultaneous game, or for its turn-based form.
    """
    import pyspiel

    if _is_table(policy) or isinstance(policy, pyspiel.TabularPolicy):
        table, kind = policy if _is_table(policy) else policy.policy_table(), spiel.get_type()

        def row(state: Any) -> Any:
            key = table_key(kind, state, player)
            return table[key if key in table else table_key(kind, before_turns(state), player)]

        return row
    if hasattr(policy, "game") and is_simultaneous(policy.game):
        return lambda state: policy.action_probabilities(before_turns(state), player)
    return policy.action_probabilities


def _plan(game: Game, player: int, read: Callable[[Any], Any], states: list[Any]) -> Floats:
    shares = [1.0]
    for label, state in zip(game.players[player].infoset_labels, states, strict=True):
        where = f"seat {player + 1} at {label!r}"
        try:
            given = {int(action): float(share) for action, share in dict(read(state)).items()}
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the policy has no (action, probability) pairs for {where}"
            ) from error
        except (LookupError, RuntimeError) as error:
            raise InputError(f"the policy has nothing for {where}: {error!r:.200}") from None
        own = [given.get(action, 0.0) for action in state.legal_actions()]
        if not (min(own) >= -_TOLERANCE and abs(sum(own) - 1) <= _TOLERANCE):
            raise InputError(f"the policy gives {where} the probabilities {own}")
        shares += own
    return game.players[player].flow.realize(np.array(shares))
