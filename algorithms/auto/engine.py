"""The engine: column generation on both sides at once.

In each round a master plays the game between the sides' working sets, each side searches for a
reply to the other's play, and a judge reports whatever that proves.
"""

from algorithms.auto.contest import Contest
from algorithms.auto.judge import Judge
from algorithms.auto.masters.master import Master
from algorithms.auto.masters.regret import RegretMaster
from algorithms.auto.team import Team
from algorithms.model.terms import TermGame
from algorithms.running.context import Context, Stop


def run(game: TermGame, context: Context, judge: Judge) -> None:
    """Go on until the gap closes, a limit is reached, or no master can do better."""
    with context.phase("pricing"):
        contest = Contest(game, context)
    teams = [side for side in contest.sides if isinstance(side, Team)]
    master: Master | None = RegretMaster()
    if restored := context.restore("engine"):
        master, contest.seconds, states = restored
        for side, own in zip(contest.sides, states, strict=True):
            side.resume(own)

    def state() -> object:
        return master, contest.seconds, [side.state for side in contest.sides]

    while master:
        rough = isinstance(master, RegretMaster)
        judge.note(contest, rough)
        with context.phase("master"):
            seconds = master.step(contest)
        with context.phase("pricing"):
            contest.price(master.busy, seconds)
            judge.rule(contest, rough)
        context.report()
        with context.phase("master"):
            if sum(team.adopt_whole(contest.seconds) for team in teams):
                master = RegretMaster()
                judge.forget()
            else:
                master = master.after(contest)
        context.checkpoint("engine", state)
    if judge.longest:
        lower, upper = game.value(contest.secured[0]), game.value(-contest.secured[1])
        raise Stop(
            "iteration_limit",
            f"the value is at least {lower:.9g} and at most {upper:.9g}, but guaranteeing that "
            f"takes a lottery over more than {judge.longest:,} joint plans",
        )
