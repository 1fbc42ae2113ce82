from teamgames import parts


class TakingTurns:
    """From random plans, the members best respond in turn. The exact oracle is the last resort."""

    def __init__(self, side, context, tries):
        self.side, self.context, self.tries = side, context, tries
        self.exact = parts.MipOracle(side, context)

    def price(self, objective, target):
        found = []
        for _ in range(self.tries):
            plan = list(parts.random_plan(self.side, self.context))
            for member in 2 * list(range(self.side.members)):
                utility = self.side.utility(objective, plan, member)
                earned, plan[member] = self.side.flows[member].best_response(utility)
            found += [plan] if earned > target else []
        return parts.Pricing(found) if found else self.exact.price(objective, target)


def solve(problem, context, tries=1, seeding=1):
    game = parts.reduce(problem, context)
    master = parts.DagMaster(game, context)
    master.add(parts.self_play(game, context, iterations=seeding))
    parts.generate(game, context, master, TakingTurns(game.team, context, tries))
