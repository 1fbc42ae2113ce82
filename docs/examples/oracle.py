"""An oracle of one's own, in a built-in master."""

from teamgames import parts


class TakingTurns:
    """From a random plan, the members best respond in turn. The exact oracle is the last resort."""

    def __init__(self, side, context):
        self.side, self.context = side, context
        self.exact = parts.ExactOracle(side, context)

    def price(self, objective, target):
        plan = list(parts.random_plan(self.side, self.context))
        for member in 3 * list(range(self.side.members)):
            utility = self.side.utility(objective, plan, member)
            earned, plan[member] = self.side.flows[member].best_response(utility)
        return parts.Pricing([plan]) if earned > target else self.exact.price(objective, target)


def solve(problem, context):
    game = parts.reduce(problem, context, presolve=True)
    master = parts.DagMaster(game, context)
    master.add(parts.self_play(game, context, iterations=20))
    parts.generate(game, context, master, TakingTurns(game.team, context))
