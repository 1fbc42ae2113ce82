"""`mdt` and `iaramdt`: the multiparametric disaggregation technique, in base two.

These are the baselines of Zhang, An and Subrahmanian 2022. IARAMDT is by Zhang and An 2020; its
rule for which products get another digit is reconstructed here.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from algorithms.baselines.search_bound import SearchedBound
from algorithms.baselines.zhang2022.bilinear import Bilinear, only_products
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Program, maximise
from algorithms.oracles.exact.mips.joint_sequences import with_partial_products
from algorithms.runtime.context import Context
from algorithms.tme.setting import begin, offer_plan
from games.arrays import Longs, offsets

_MOST_DIGITS = 26  # any more are below the solvers' tolerances


def mdt(problem: Problem, context: Context, solver: str, presolve: bool) -> None:
    """Run MDT, in which every product gains a binary digit in every iteration."""
    game = begin(problem, context, presolve=presolve)
    bilinear = Bilinear(game, only_products(game.team), correlated=False)
    _refine(game, bilinear, context, solver, share=0.0)


def iaramdt(problem: Problem, context: Context, solver: str, presolve: bool) -> None:
    """Run IARAMDT, which adds associated constraints and refines only the worst products.

    A product gains a digit if its error is at least half of the largest.
    """
    game = begin(problem, context, presolve=presolve)
    bilinear = Bilinear(game, with_partial_products(game.team), correlated=True)
    _refine(game, bilinear, context, solver, share=0.5)


def _refine(
    game: TermGame, bilinear: Bilinear, context: Context, solver: str, share: float
) -> None:
    """Solve, and give a digit to each product whose error is at least `share` of the largest."""
    digits = np.zeros(len(bilinear.products), np.int64)
    gap, bound = context.gap / game.scale / 4, SearchedBound(game, context)
    while True:
        program = disaggregated(bilinear, digits)
        with context.phase("master"):
            outcome = maximise(program, bilinear.cost(program.columns), context, solver, gap=gap)
        for solution in outcome.solutions:
            offer_plan(game, context, bilinear.plan(solution))
        bound.offer(outcome)
        context.details["digits"] = int(digits.max(initial=0))
        bound.report()
        coarse = digits < _MOST_DIGITS
        if not (outcome.solutions and coarse.any()):
            return
        errors = bilinear.errors(outcome.solutions[0])
        digits += coarse & (errors >= share * errors[coarse].max())


def disaggregated(bilinear: Bilinear, digits: Longs) -> Program:
    """The MIP that relaxes each product with so many binary `digits` of its left factor.

    `left = sum(digit / 2^place) + remainder`, so `product = sum(digit * right / 2^place) + error`.
    McCormick's inequalities make each `digit * right` exact, and hold `error` near
    `remainder * right`. Products with one left factor share its digits.
    """
    builder, count = bilinear.builder(), len(digits)
    longest = np.zeros(builder.columns, np.int64)
    np.maximum.at(longest, bilinear.left, digits)
    binary = builder.add_columns(int(longest.sum()), integer=True)
    product = np.repeat(np.arange(count), digits)
    place = np.arange(len(product)) - offsets(digits)[product]
    digit = binary[offsets(longest)[bilinear.left[product]] + place]
    part = builder.add_columns(len(product))  # digit * right
    step = 0.5**digits
    remainder, error = builder.add_columns(count, upper=step), builder.add_columns(count)
    places = csr_array((0.5 ** (place + 1), (product, np.arange(len(part)))), (count, len(part)))
    one = diags_array(np.ones(count))
    builder.add_rows(0.0, 0.0, (places, digit), (one, remainder), (-one, bilinear.left))
    builder.add_rows(0.0, 0.0, (places, part), (one, error), (-one, bilinear.products))
    envelopes = (
        (part, digit, 1.0, bilinear.right[product]),
        (error, remainder, step, bilinear.right),
    )
    for result, factor, upper, right in envelopes:
        builder.add_sums(-np.inf, 0.0, (1.0, result), (-1.0, factor))
        builder.add_sums(-np.inf, 0.0, (1.0, result), (-upper, right))
        builder.add_sums(-upper, np.inf, (1.0, result), (-1.0, factor), (-upper, right))
    return builder.build(payoff_rows=True)
