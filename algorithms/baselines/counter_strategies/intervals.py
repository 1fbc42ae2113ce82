"""Constraints on an opponent, from observed hands (Davis, Waugh and Bowling 2019, Appendix D)."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from statistics import NormalDist

from algorithms.baselines.counter_strategies.poker import Hand, History, Poker
from games.constraints import Constraint, Term
from games.errors import InputError


def wilson(successes: int, trials: int, confidence: float) -> tuple[float, float]:
    """Return the score confidence interval for a probability (Wilson 1927)."""
    z = -NormalDist().inv_cdf((1 - confidence) / 2)
    centre = successes + z**2 / 2
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4)
    return (centre - half) / (trials + z**2), (centre + half) / (trials + z**2)


def constraints(
    poker: Poker, hands: Mapping[Hand, int], seat: int, confidence: float
) -> list[Constraint]:
    """Return the constraints that the `hands` played in `seat` put on the other seat's strategy.

    There is an interval for each own card and public history (eq. 50), and one for each showdown
    (eq. 51). Own play is estimated from the hands too, so any strategy may have played them.
    """
    if not 0 < confidence < 1:
        raise InputError(f"the confidence must be between 0 and 1, not {confidence:g}")
    played = {hand: count for hand, count in hands.items() if hand.seat == seat}
    counts = Counter({hand: count for hand, count in played.items() if hand.opponent_card})
    for hand, count in played.items():
        for length in range(len(hand.history) + 1):
            counts[Hand(seat, hand.card, hand.history[:length], None)] += count
    turns = {node.history for node in poker.nodes if node.actor == seat - 1}

    def own_reach(card: str, history: History) -> float:
        along = [counts[Hand(seat, card, history[:n], None)] for n in range(len(history) + 1)]
        own = (n for n in range(len(history)) if history[:n] in turns)
        return math.prod(along[n + 1] / max(along[n], 1) for n in own)

    events: dict[Hand, list[Term]] = defaultdict(list)
    for node in poker.nodes:
        seen, move = node.seen_from(seat), node.last_moves[2 - seat]
        if move and (reach := own_reach(seen.card, seen.history)):
            for event in dict.fromkeys((seen._replace(opponent_card=None), seen)):
                events[event].append(Term(3 - seat, *move, reach * node.chance))
    trials, found = sum(played.values()), []
    for event, terms in events.items():
        low, high = wilson(counts[event], trials, confidence)
        name = " ".join((event.card, *event.history))
        name += f" against {event.opponent_card}" if event.opponent_card else ""
        found.append(Constraint(name, tuple(terms), low if counts[event] else -math.inf, high))
    return found
