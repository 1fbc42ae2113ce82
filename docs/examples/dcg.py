"""DCG: column generation on the team belief DAG (Zhang, An and Zeng 2024)."""

from teamgames import parts


def dcg(problem, context, presolve=False):
    game = parts.reduce(problem, context, presolve=presolve)
    oracle = parts.MipOracle(game.team, context)
    master = parts.DagMaster(game, context)
    master.add([parts.random_plan(game.team, context)])
    while True:
        restricted = master.solve()
        context.offer(lower=game.value(restricted.lower), team=restricted.team)

        # Only a plan that beats the master by most of the gap is worth finding.
        target = restricted.lower + 0.9 * context.gap / game.scale
        found = oracle.price(game.payoff @ restricted.opponent, target)
        opponent = game.opponent.strategy([1], [(restricted.opponent,)])
        context.report(upper=game.value(found.bound), opponent=opponent)

        if not master.add(found.columns):
            return
