"""One sentence on what a solution's strategies guarantee, recomputed from the game."""

from algorithms.model.solution import Solution
from algorithms.runtime.limits import Limits
from algorithms.solutions.verification import verify
from games.errors import InputError
from games.model import Game

_SECONDS = 10.0  # for a team's best response, after which its bound is only quoted


def headline(game: Game, solution: Solution) -> str:
    """Return the sentence. A figure that could not be recomputed is given as the file's claim."""
    try:
        found = verify(game, solution, time_limit=_SECONDS)
        lower, upper = found.lower, found.upper
        checks = found.lower_check, found.upper_check
    except InputError:  # its constraints were functions, which it does not hold
        lower, upper, checks = None, None, ("not checked", "not checked")
    if lower is not None:
        text = f"the team guarantees {_shown(lower)}"
        if checks[0] == "refuted" and solution.lower is not None:
            text += f", though the solution claims {_shown(solution.lower)}"
    elif solution.lower is not None:
        text = f"the solution claims a guarantee of {_shown(solution.lower)}, which was not checked"
    else:
        text = "no guarantee is stated"
    concept = solution.concept.upper().replace("COR", "Cor")
    if solution.status == "optimal" and "refuted" not in checks and _is_closed(solution):
        proven = checks == ("confirmed", "confirmed")
        text += (
            f", {'which is' if proven else 'and its solver reported that as'} optimal ({concept})"
        )
    elif upper is not None:
        text += f", and at most {_shown(upper)} is possible"
    elif solution.upper is not None and checks[1] != "refuted":
        text += f", and its solver reported that at most {_shown(solution.upper)} is possible"
    if solution.opponent_strategy is None:
        text += ". The opponent plays a best response"
    return text + "."


def _is_closed(solution: Solution) -> bool:
    """Say whether the stated bounds are within the gap that was asked for, or the default one."""
    if solution.lower is None or solution.upper is None:
        return False
    return solution.upper - solution.lower <= (Limits.gap if solution.gap is None else solution.gap)


def _shown(value: float) -> str:
    return f"{round(value, 9) + 0.0:.6g}"
