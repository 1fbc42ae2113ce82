"""The deal, and what everyone then tells the mediator.

A *table* gives each seat's bad role, the good role that it claims, and the seats that it claims to
see. A *world* is a whole table. The mediator sees only the claims, and the bad side only its own
seats. A bad player claims only what a good one might, since the mediator could take any other claim
for a servant's.
"""

from collections.abc import Sequence
from itertools import combinations, permutations, product

import numpy as np

from games.arrays import Bools, Longs, distinct_columns
from games.builtin.avalon.symmetry import Symmetry

ROLE, CLAIM, SEEN = range(3)  # the rows of a table [3, seats]
GOOD, MINION, MORGANA, MORDRED = range(4)  # in the row ROLE
SERVANT, PERCIVAL, MERLIN = range(3)  # in the row CLAIM

BAD_PLAYERS = 2
BAD_ROLES = {"mordred": MORDRED, "morgana": MORGANA}
GOOD_ROLES = {"merlin": MERLIN, "percival": PERCIVAL}

_ROLE_NAMES = ("good", "a minion", "Morgana", "Mordred")
_CLAIM_NAMES = ("servant", "Percival", "Merlin")


def worlds(players: int, roles: Sequence[str]) -> tuple[Longs, Longs]:
    """Return every deal with every choice of the bad side's claims [worlds, 3, seats].

    Also return the number [worlds] of each world's deal.
    """
    bad = [BAD_ROLES[role] for role in roles if role in BAD_ROLES]
    cards = [(role, SERVANT) for role in [*bad, *[MINION] * BAD_PLAYERS][:BAD_PLAYERS]]
    cards += [(GOOD, GOOD_ROLES[role]) for role in roles if role in GOOD_ROLES]
    cards += [(GOOD, SERVANT)] * (players - len(cards))
    tables = []
    for deal in sorted(set(permutations(cards))):
        seen = {
            SERVANT: [],
            MERLIN: [s for s, (role, _) in enumerate(deal) if role in (MINION, MORGANA)],
            PERCIVAL: [s for s, card in enumerate(deal) if card[0] == MORGANA or card[1] == MERLIN],
        }
        credible = sorted({claim for role, claim in cards if role == GOOD} | {SERVANT})
        options = [
            [(role, claim, _mask(seen[claim]))]
            if role == GOOD
            else [
                (role, lie, _mask(others))
                for lie in credible
                for others in combinations(set(range(players)) - {seat}, len(seen[lie]))
            ]
            for seat, (role, claim) in enumerate(deal)
        ]
        tables.append(np.array(list(product(*options))).transpose(0, 2, 1))
    return np.concatenate(tables), np.repeat(np.arange(len(tables)), len(tables[0]))


def claimed(tables: Longs) -> Longs:
    """Return what the mediator sees of `tables`."""
    return tables * np.array([[0], [1], [1]])


def of_bad_side(tables: Longs) -> Longs:
    """Return what the bad side knows of `tables`, once it has made its claims."""
    return tables * (tables[:, [ROLE]] != GOOD)


def dealt(tables: Longs) -> Longs:
    """Return what the bad side knows of `tables` before it makes its claims."""
    return tables * np.array([[1], [0], [0]])


def pointless_lies(tables: Longs) -> Bools:
    """Mark the worlds in which a bad player makes a claim that is no better than a servant's.

    Link each choice of the bad side's to every set of claims that it can lead to. If one seat is
    bad throughout a connected component, the mediator knows that, and can play there as if that
    seat had claimed to be a servant. Nothing outside the component changes, so lying gains nothing.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    choice, heard = (
        distinct_columns(list(view(tables).reshape(len(tables), -1).T))[1]
        for view in (of_bad_side, claimed)
    )
    size = 2 * len(tables)
    links = coo_array((np.ones(len(tables)), (choice, len(tables) + heard)), (size, size))
    component = connected_components(links, directed=False)[1][choice]
    lying = np.ones((size, tables.shape[2]), np.bool_)
    np.logical_and.at(lying, component, (tables[:, ROLE] != GOOD) & (tables[:, CLAIM] != SERVANT))
    return np.asarray(lying.any(axis=1))[component]


def codes(tables: Longs, symmetry: Symmetry) -> Longs:
    """Return a number [tables, renumberings] for each table after each renumbering.

    The greatest in a row represents the table's orbit. Roles count first and then claims, so that
    representative has the bad seats first, or else the seats that claim a special role.
    """
    seats = tables.shape[2]
    place = (seats - 1 - symmetry.seat).T  # [seats, renumberings]
    seen = (symmetry.image.T[tables[:, SEEN]].astype(np.int64) << seats * place).sum(axis=1)
    return (tables[:, ROLE] @ 4**place * 4**seats + tables[:, CLAIM] @ 4**place) << seats**2 | seen


def renumbered(tables: Longs, symmetry: Symmetry, renumbering: np.ndarray) -> Longs:
    """Return each of `tables` with its seats moved by its own `renumbering`."""
    moved = np.take_along_axis(tables, symmetry.seat[renumbering].argsort(axis=1)[:, None], axis=2)
    moved[:, SEEN] = symmetry.image[renumbering[:, None], moved[:, SEEN]]
    return moved


def described(table: Longs) -> str:
    """Put a table in words, leaving out the good seats that claim to be servants."""
    parts = []
    for seat, (role, claim, seen) in enumerate(table.T.tolist(), 1):
        facts = [f"is {_ROLE_NAMES[role]}"] if role != GOOD else []
        if claim != SERVANT:
            facts.append(f"claims {_CLAIM_NAMES[claim]}" + f" seeing {listed(seen)}" * (seen > 0))
        if facts:
            parts.append(f"{seat} {' and '.join(facts)}")
    return ", ".join(parts) or "all claim to be servants"


def listed(seats: int) -> str:
    """Write a set of seats, such as `1+3`."""
    return "+".join(str(seat + 1) for seat in range(seats.bit_length()) if seats >> seat & 1)


def _mask(seats: Sequence[int]) -> int:
    return sum(1 << seat for seat in seats)
