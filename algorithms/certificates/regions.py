"""Prove a bound on the TME: by the TMECor's, or by a tree of regions with each leaf's duals."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from algorithms.auto.tme.relaxation import Basis, Relaxation
from algorithms.auto.tme.rows import stacked, taken
from algorithms.auto.tme.simplex import Simplex
from algorithms.certificates.response import prove_response
from algorithms.certificates.steps import Line, NoProof, Reduced, entries
from algorithms.checker.budget import Budget
from algorithms.checker.certificate import parsed
from algorithms.checker.polynomial import Polynomial
from algorithms.checker.proof import Form, added_products, against, halves
from algorithms.model.terms import TermGame
from algorithms.run import solve
from algorithms.runtime.context import Context
from games.arrays import Floats, Longs
from games.model import Game

_ENOUGH = 1.2  # a split is taken at once if its halves' squared gaps are at most this times its own
_CEILING = np.iinfo(np.int64).max  # in place of the factors of a row that is no product
_FINEST_GAP = 1e-10  # of the payoffs' scale: the TMECor is solved this closely to match a claim


def prove_tme(
    game: Game, polynomial: Polynomial, target: float, unit: float, budget: Budget
) -> list[Line]:
    """Return steps that show that independent members guarantee at most `target`.

    The opponent is the last member of `polynomial`, whose units are worth `unit`.
    """
    if lines := _by_tmecor(game, polynomial, target, unit, budget):
        return lines
    smaller = polynomial.undominated(budget, len(polynomial.members) - 1)
    return [{"rule": "dominance"}, *_Tree(smaller, target, unit, budget).prove()]


def _by_tmecor(
    game: Game, polynomial: Polynomial, target: float, unit: float, budget: Budget
) -> list[Line]:
    """Return a proof that even a coordinated team earns at most `target`, or else no steps."""
    opponent, scale = polynomial.members[-1], float(np.abs(game.payoffs).max())
    for gap in (math.sqrt(_FINEST_GAP) * scale, _FINEST_GAP * scale):
        budget.tick("solving the TMECor")
        found = solve(game, opponent=opponent.seat, gap=gap, time_limit=budget.seconds_left / 3)
        if found.opponent_strategy and found.upper is not None and found.upper <= target:
            plan = found.opponent_strategy.probabilities @ found.opponent_strategy.plans[0]
            shares = game.players[opponent.index].flow.behaviour(plan)
            line = {
                "rule": "opponent",
                "behaviour": entries(np.arange(1, len(plan))[:, None], shares[1:]),
            }
            team = against(polynomial, parsed(line)["behaviour"])
            return [line, *prove_response(team, target, unit, budget)]
        if found.status != "optimal" or (found.lower or 0.0) > target:
            break
    return []


class _Region(NamedTuple):
    """A region with its solved LP, and the names that the checker knows its rows by."""

    bound: float
    basis: Basis
    factors: Longs  # [sequences]: each one's facet, as a product's factor names it
    inherited: Longs  # [inherited rows, members]: their factors
    plan: Floats  # the members' own plans in the LP's solution
    infosets: list[int]  # where to split
    behaviour: Floats  # [the opponent's sequences]
    products: tuple[Longs, Floats]  # the factors and multiplier of each that the bound uses


class _Tree:
    """Depth-first branch and bound on the solver's LPs, which keeps what each of their rows is.

    The target is known, so no order of the regions would need fewer of them.
    """

    def __init__(self, root: Polynomial, target: float, unit: float, budget: Budget) -> None:
        self._root, self._budget, self._unit = root, budget, unit
        last, terms = len(root.members) - 1, list(root.terms)
        row = {
            joint: n
            for n, joint in enumerate(dict.fromkeys([(0,) * last, *(t[:-1] for t in terms)]))
        }
        self._team = Reduced.of(root, range(last), list(row))
        replies = [0, *(action for _, _, actions in root.choices(last) for action in actions)]
        self._opponent = Reduced.of(root, [last], [(reply,) for reply in replies])
        values = np.array([float(value) * unit for value in root.terms.values()])
        self._scale = scale = 2.0 ** math.frexp(np.abs(values).max(initial=0.0))[1]
        places = (
            [row[term[:-1]] for term in terms],
            np.searchsorted(replies, [t[-1] for t in terms]),
        )
        payoff = csr_array((values / scale, places), shape=(len(row), len(replies)))
        self._context, self._simplex = Context(time_limit=budget.seconds_left), Simplex()
        game = TermGame(self._team.side, self._opponent.side, payoff, scale, 0.0)
        self._relaxation, self._target = Relaxation(game, self._context), target / scale

    def prove(self) -> list[Line]:
        """Return the steps, in the order in which the checker meets their regions."""
        whole, lines = self._relaxation.regions.whole, list[Line]()
        cases = [(self._solve(whole, self._team.sequence, None), tuple[Form, ...]())]
        while cases:
            region, forms = cases.pop()
            self._budget.tick(f"region {len(lines) + 1:,}, {len(cases):,} more open")
            if region.bound <= self._target:
                lines.append(self._leaf(region, forms))
                continue
            line, parts = self._split(region, len(forms) + 1)
            lines.append(line)
            sides = halves(self._root.members, parsed(line)["form"])
            cases += [(part, (*forms, form)) for part, form in zip(parts, sides, strict=True)][::-1]
        return lines

    def _split(self, region: _Region, depth: int) -> tuple[Line, list[_Region]]:
        """Return the first split that gains enough, or else the best, with its solved halves."""
        regions, tried = self._relaxation.regions, []
        for infoset in region.infosets:
            parts, own = [], np.arange(*regions.first[infoset : infoset + 2])
            for facets in regions.split(region.basis.facets, infoset, region.plan):
                changed = np.logical_or.reduceat(facets != region.basis.facets, regions.facet[:-1])
                parts.append(self._solve(facets, np.where(changed, -depth, region.factors), region))
            at = int(np.argmax(parts[0].factors == -depth))
            form = parts[0].basis.facets[regions.facet[at] : regions.facet[at + 1]]
            left = sum(max(part.bound - self._target, 0.0) ** 2 for part in parts)
            line = {"rule": "split", "form": entries(np.array(self._team.moves(own)), form)}
            tried.append((left, line, parts))
            if left <= _ENOUGH * (region.bound - self._target) ** 2:
                break
        if not tried:
            raise NoProof("the claim is closer to the value than the LPs can resolve")
        return min(tried, key=lambda found: found[0])[1:]

    def _solve(self, facets: Floats, factors: Longs, parent: _Region | None) -> _Region:
        """Solve a region's LP from its `parent`'s basis, or failing that from the first basis."""
        relaxation, first = self._relaxation, self._relaxation.first_basis
        # The first basis's other rows say that a variable is at most 1, which the checker knows.
        ceilings = np.full((first.inherited.rows, len(relaxation.sequences)), _CEILING)
        starts = [(parent.basis, parent.factors, parent.inherited)] if parent else []
        for basis, old, inherited in [*starts, (first, self._team.sequence, ceilings)]:
            narrowed = relaxation.narrowed(basis, facets)
            gone = basis.own[~np.isin(basis.own, narrowed.own)] - relaxation.fixed.rows
            names = np.vstack(
                (factors[relaxation.sequences].T, inherited, old[relaxation.sequences[:, gone]].T)
            )
            if region := self._attempt(narrowed, factors, names):
                return region
        raise NoProof("an LP failed")

    def _attempt(self, basis: Basis, factors: Longs, names: Longs) -> _Region | None:
        """Solve the LP with this `basis`, whose rows after the fixed ones have these `names`."""
        relaxation, facets, fixed = self._relaxation, basis.facets, self._relaxation.fixed.rows
        matrix = stacked(relaxation.fixed, relaxation.products(facets), basis.inherited)
        own = matrix.rows - basis.inherited.rows
        rows = np.concatenate([basis.own, np.arange(own, matrix.rows)])
        for cutoff in (self._target, -np.inf):
            if (solved := self._simplex.attempt(matrix, rows, cutoff, self._context)) is None:
                return None
            vertex, rows, bound = solved, solved.basis, relaxation.bound(matrix, solved.duals)
            if bound <= self._target or vertex.columns[0] >= cutoff:
                break
        plan, infosets = np.zeros(0), []
        if bound > self._target:
            plans, violation, slopes = relaxation.diagnose(facets, vertex)
            plan = np.hstack(plans)
            infosets = relaxation.regions.choose(facets, plan, violation, slopes)
        kept = rows[rows >= own]
        basis = Basis(facets, rows[rows < own].astype(np.int32), taken(matrix, kept))
        behaviour = self._opponent.side.flows[0].behaviour(vertex.duals[1:fixed])
        used = np.flatnonzero((vertex.duals[fixed:] > 0) & (names[:, 0] != _CEILING))
        found = names[used], vertex.duals[fixed + used] * self._scale
        return _Region(bound, basis, factors, names[kept - fixed], plan, infosets, behaviour, found)

    def _leaf(self, region: _Region, forms: tuple[Form, ...]) -> Line:
        """Return the step that closes `region`.

        The LP has no variable for a first action. The rows that are added here take those out of
        the checker's polynomial too, so that the two have the same coefficients.
        """
        behaviour = entries(self._opponent.sequence[1:, None], region.behaviour[1:])
        line = {"rule": "region", "behaviour": behaviour, "products": entries(*region.products)}
        step, bits = parsed(line | {"rows": []}), 1 - math.frexp(self._unit)[1]
        team = against(self._root, step["behaviour"])
        terms = team.plus(added_products(team.members, forms, step["products"], bits)).terms
        rows = []
        for member in range(len(team.members)):
            by_own: dict[int, dict[tuple[int, ...], int]] = defaultdict(lambda: defaultdict(int))
            for joint, value in terms.items():
                by_own[joint[member]][joint[:member] + joint[member + 1 :]] = value
            for _, parent, (first, *others) in reversed(list(team.choices(member))):
                for rest, value in by_own.pop(first, {}).items():
                    by_own[parent][rest] += value
                    for action in others:
                        by_own[action][rest] -= value
                    if value:
                        rows.append(
                            [member, *rest[:member], first, *rest[member:], value * self._unit]
                        )
            terms = {
                (*rest[:member], own, *rest[member:]): value
                for own, gains in by_own.items()
                for rest, value in gains.items()
            }
        return line | {"rows": rows}
