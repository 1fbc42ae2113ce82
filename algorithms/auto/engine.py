"""The engine: column generation on both sides at once.

In each round a master plays the game between the sides' working sets, each side searches for a
reply to the other's play, and a judge reports whatever that proves.
"""

from algorithms.auto.judge import Judge
from algorithms.auto.masters.master import Master
from algorithms.auto.masters.regret import RegretMaster
from algorithms.auto.state import Contest
from algorithms.auto.team import Team
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context, Stop


def run(game: TermGame, context: Context, judge: Judge) -> None:
    """Go on until the gap closes, a limit is reached, or no master can do better."""
    with context.phase("pricing"):
        contest = Contest(game, context)
    teams = [side for side in contest.sides if isinstance(side, Team)]
    master: Master | None = RegretMaster()
    proving = False  # the plays stand, while a proof that has reported its bound so far goes on
    if restored := context.restore("engine"):
        master, proving, contest.seconds, states = restored
        for side, own in zip(contest.sides, states, strict=True):
            side.resume(own)

    def state() -> object:
        return master, proving, contest.seconds, [side.state for side in contest.sides]

    while master:
        rough = isinstance(master, RegretMaster)
        judge.note(contest, rough)
        with context.phase("master"):
            seconds = 0.0 if proving else master.step(contest)
        with context.phase("pricing"):
            contest.price(master.busy, seconds)
            judge.rule(contest, rough)
        context.report(iterations=not proving)
        proving = any(side.unfinished for side in contest.sides)
        with context.phase("master"):
            if sum(team.adopt_whole(contest.seconds) for team in teams):
                master, proving = RegretMaster(), False
                judge.forget()
                for team in teams:
                    team.forget()
            elif not proving:
                master = master.after(contest)
        context.checkpoint("engine", state)
    if judge.longest:
        lower, upper = game.value(contest.secured[0]), game.value(-contest.secured[1])
        raise Stop(
            "iteration_limit",
            f"the value is at least {lower:.9g} and at most {upper:.9g}, but guaranteeing that "
            f"takes a lottery over more than {judge.longest:,} joint plans",
        )
