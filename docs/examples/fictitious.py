"""Fictitious play (Brown 1951): each side in turn best responds to the other's average."""

import teamgames


def play(problem, context, rounds=1000):
    ours, theirs = [], []  # the joint plans played so far
    opponent = problem.uniform(problem.opponents)
    for _ in range(rounds):
        upper, reply = teamgames.best_response(problem, opponent, context)
        team = average(ours, reply)
        lower, reply = teamgames.best_response(problem, team, context)
        context.report(lower=lower, team=team, upper=upper, opponent=opponent)
        opponent = average(theirs, reply)


def average(played, reply):
    played.append(tuple(plans[0] for plans in reply.plans))
    return teamgames.Strategy.lottery(reply.players, [1] * len(played), played)
