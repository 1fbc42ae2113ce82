"""Catalog entries of the baselines for two players, with and without constraints."""

from functools import partial

from algorithms.runtime.entry import CONCEPTS, Entry
from games.specs import Option

TARGETS = ("abstraction", "equilibrium", "uniform")  # opponents that can be simulated
SOLVERS = ("constrained-lp", "ccfr")

_PAPER = "Davis, Waugh and Bowling 2019"
_FREE = "two players, without constraints"

_ITERATIONS = Option("iterations", int, 1_000_000, "the most iterations to run", minimum=1)
_METHOD = Option(
    "method",
    str,
    "choose",
    "HiGHS's LP method; choose takes simplex for small games and ipm for the rest",
    choices=("choose", "simplex", "ipm"),
)
_INFEASIBLE = Option(
    "infeasible",
    str,
    "stop",
    "if the constraints cannot all hold: stop, or relax them by the least total violation",
    choices=("stop", "relax"),
)
_CCFR = (
    _ITERATIONS,
    Option("rule", str, "cfr-plus", "the regret rule", choices=("cfr", "cfr-plus", "pcfr-plus")),
    Option(
        "schedule",
        str,
        "constant",
        "the multipliers' step size: step, step / sqrt(t), or AdaGrad's",
        choices=("constant", "sqrt", "adaptive"),
    ),
    Option("step", float, None, "(default: from the payoffs and weights)", 1e-30, 1e30),
    Option("beta", float, None, "the multipliers' first bound (default: likewise)", 1e-30, 1e30),
    Option("doubling", bool, True, "double beta and restart when a multiplier stays near it"),
    _INFEASIBLE,
)

# With two players, both concepts are the Nash equilibrium.
_entry = partial(Entry, concepts=CONCEPTS, needs_tree=False)

ENTRIES: tuple[Entry, ...] = (
    _entry(
        "cfr",
        "algorithms.baselines.davis2019:cfr",
        "counterfactual regret minimisation, with alternating updates",
        "Zinkevich, Johanson, Bowling and Piccione 2007",
        _FREE,
        (_ITERATIONS,),
    ),
    _entry(
        "cfr-plus",
        "algorithms.baselines.davis2019:cfr_plus",
        "CFR with regret matching+ and linear averaging",
        "Tammelin, Burch, Johanson and Bowling 2015",
        _FREE,
        (_ITERATIONS,),
    ),
    _entry(
        "pcfr-plus",
        "algorithms.baselines.davis2019:pcfr_plus",
        "predictive CFR+ with quadratic averaging",
        "Farina, Kroer and Sandholm 2021",
        _FREE,
        (_ITERATIONS,),
    ),
    _entry(
        "sequence-lp",
        "algorithms.baselines.davis2019:lp",
        "the sequence-form LP",
        "Koller, Megiddo and von Stengel 1996",
        _FREE,
        (_METHOD,),
    ),
    _entry(
        "ccfr",
        "algorithms.baselines.davis2019:ccfr",
        "constrained CFR: self-play with gradient ascent on Lagrange multipliers",
        _PAPER,
        "two players, with linear or convex constraints on either",
        _CCFR,
        takes_constraints=True,
    ),
    _entry(
        "constrained-lp",
        "algorithms.baselines.davis2019:lp",
        "the sequence-form LP with the constraints added",
        _PAPER,
        "two players, with linear constraints on either",
        (_METHOD, _INFEASIBLE),
        takes_constraints=True,
    ),
    Entry(
        "counter-strategy",
        "algorithms.baselines.counter_strategies.experiment:experiment",
        "model a simulated opponent and exploit it: an experiment, which finds no equilibrium",
        _PAPER,
        "two-player Kuhn or Leduc poker",
        (
            Option("hands", int, 1000, "hands observed", 1, 10**8, always_shown=True),
            Option("confidence", float, 0.99, "of each Wilson interval", 1e-6, 1 - 1e-12),
            Option("target", str, TARGETS[0], "the opponent's strategy", choices=TARGETS),
            Option("solver", str, SOLVERS[0], "for the constrained game", choices=SOLVERS),
        ),
        concepts=CONCEPTS,
    ),
)
