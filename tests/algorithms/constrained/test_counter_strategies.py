import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest
from typer.testing import CliRunner

from algorithms import Strategy, solve
from algorithms.baselines.counter_strategies import targets
from algorithms.baselines.counter_strategies.experiment import counter_strategy
from algorithms.baselines.counter_strategies.hand_log import log_lines, read_log
from algorithms.baselines.counter_strategies.intervals import constraints, wilson
from algorithms.baselines.counter_strategies.poker import Hand, Poker
from algorithms.model.audit import violation
from algorithms.model.problem import Problem
from algorithms.run import solve_by_name
from algorithms.runtime.limits import Limits
from games import InputError, load
from harness.cli.app import app
from tests.bulk import thorough

LEDUC = load("leduc:players=2,suits=2,bets=2")
POKER = Poker(LEDUC)
EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "hands.csv"
HEADER = "seat,card,round1,board,round2,opponent_card\n"


@pytest.fixture(scope="module")
def target():
    return targets.target(POKER, "abstraction", solve_by_name)


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (3, 10), (10, 10), (81, 263)])
def test_wilson_intervals_match_scipys(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(0.9, method="wilson")
    assert wilson(successes, trials, 0.9) == pytest.approx(tuple(expected), abs=1e-12)


def test_the_target_knows_only_king_and_pair(target):
    player = LEDUC.players[0]
    parts = np.split(player.flow.behaviour(target[0]), player.flow.first_edge)[1:-1]
    play = dict(zip(player.infoset_labels, map(tuple, parts), strict=True))
    assert play["J"] == play["Q"] != play["K"]
    assert play["J check check /Q"] == play["J check check /K"] == play["Q check check /J"]
    assert play["J check check /J"] == play["Q check check /Q"]
    assert play["J check check /J check bet"] != play["J check check /Q check bet"]


def test_the_probe_never_folds_and_sees_cards_only_at_showdowns(target):
    hands = list(targets.probe(POKER, target, [1, 2], 4000, seed=0))
    assert hands[:100] == list(targets.probe(POKER, target, [1, 2], 100, seed=0))
    actors = {node.history: node.actor for node in POKER.nodes}
    for hand in set(hands):
        assert (hand.opponent_card is None) == (hand.history[-1] == "fold")
        assert hand.opponent_card or actors[hand.history[:-1]] != hand.seat - 1
    assert np.mean([hand.history[0] == "bet" for hand in hands[::2]]) == pytest.approx(
        0.5, abs=0.04
    )


@pytest.mark.parametrize("seat", [1, 2])
def test_the_true_opponent_fits_the_intervals_and_another_does_not(target, seat):
    hands = Counter(targets.probe(POKER, target, [seat], 20_000, seed=1))
    problem = Problem.of(LEDUC, 3 - seat, constraints(POKER, hands, seat, 1 - 1e-6))
    assert violation(problem, None, Strategy.independent([2 - seat], [target[2 - seat]])) == 0
    assert violation(problem, None, problem.uniform(problem.opponents)) > 1e-3


@pytest.mark.both
def test_value_rises_from_the_equilibrium_to_the_best_response():
    def mean(hands, figure="counter_value"):
        spec = f"counter-strategy:hands={hands}"
        cases = [(1, 0), (1, 1), (2, 0), (2, 1)] if thorough() else [(1, 0)]
        runs = [solve(LEDUC, spec, opponent=seat, seed=seed) for seat, seed in cases]
        assert {run.recheck for run in runs} == {"passed"}
        return np.mean([run.details[figure] for run in runs])

    safe, best = mean(1, "equilibrium_value"), mean(1, "best_response_value")
    shares = [(mean(hands) - safe) / (best - safe) for hands in (30, 3000, 30_000, 10**7)]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (pytest.approx(0, abs=0.3), pytest.approx(1, abs=0.01))


def test_ccfr_agrees_with_the_lp_on_conflicting_intervals():
    poker = Poker(load("kuhn:players=2"))
    hands = Counter(
        targets.probe(poker, targets.target(poker, "uniform", solve_by_name), [1], 300, seed=0)
    )
    exact, close = (
        counter_strategy(poker, hands, 1, 0.3, solver, Limits(gap), solve_by_name)
        for solver, gap in (("constrained-lp", 1e-6), ("ccfr", 1e-2))
    )
    assert exact.status == close.status == "infeasible"
    assert close.lower - 1e-7 <= exact.lower <= close.upper + 1e-7


@pytest.mark.parametrize(
    "game", ["kuhn", "goofspiel:players=2", "liars-dice:players=2", "transit:width=1"]
)
def test_only_two_player_poker_is_modelled(game):
    assert solve(load(game), "counter-strategy").status == "unsupported"


@pytest.mark.parametrize("game", [LEDUC.name, "kuhn:players=2,ranks=14", "kuhn:players=2,ranks=13"])
def test_every_hand_survives_the_log(tmp_path, game):
    poker = Poker(load(game))
    hands = [leaf.seen_from(seat) for leaf in poker.leaves for seat in (1, 2)]
    (tmp_path / "log.csv").write_text("".join(log_lines(hands)))
    assert read_log(tmp_path / "log.csv", poker) == Counter(hands)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: f"sep=,\nMy hands,,,\n\n{text}# done\n,,,,,\n\n".encode(),
        lambda text: text.upper().replace("_", " ").replace(",", " , ").encode(),
        lambda text: text.replace("\n1,", "\n1.0,").replace(",\n", ",NA\n").encode(),
        lambda text: text.replace(",,,\n", "\n").encode(),
        lambda text: text.replace("fold,,,", "fold,,,K").encode(),
        lambda text: "\n".join(
            ",".join(f'"{cell}"' for cell in ["a, note", *line.split(",")[::-1]])
            for line in text.splitlines()
        ).encode(),
    ],
)
def test_logs_survive_spreadsheets(tmp_path, save):
    (tmp_path / "log.csv").write_bytes(save(EXAMPLE.read_text()))
    hands = read_log(tmp_path / "log.csv", POKER)
    assert hands == read_log(EXAMPLE, POKER)
    assert hands[Hand(1, "J", ("bet", "fold"), None)] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        (HEADER, "has no hands"),
        ("seat,card,round1\n", "one opponent_card column"),
        (HEADER + "3,J,bet fold,,,", "line 2: seat must be 1 or 2"),
        (HEADER + "\n1,A,bet fold,,,", "line 3: unknown card 'A'"),
        (HEADER + "1,J,bet check,,,", "fold or call or raise comes after 'bet', not 'check'"),
        (HEADER + "1,J,bet call,,,Q", "a board card comes after 'bet call'"),
        (HEADER + "1,J,bet fold,Q,,", "nothing comes after"),
        (HEADER + "1,J,bet call,Q,check check,", "opponent_card is needed"),
        (HEADER + "1,J,bet call,J,check check,J", "does not have these cards"),
        (HEADER + '1,J,bet fold,,,,"note\n1,J,bet fold,,,\n', "not valid CSV after line 1"),
        (HEADER + "#N/A,J,bet fold,,,", "seat must be 1 or 2"),
    ],
)
def test_bad_logs(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "log.csv", POKER)


def test_the_commands(tmp_path, monkeypatch):
    def command(*arguments):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout

    monkeypatch.chdir(tmp_path)
    command("simulate", "log.csv", "--hands", "20000")
    printed = command("counter", "log.csv", "--target", "abstraction", "--out", "c.json", "--json")
    for seat, result in enumerate(json.loads(printed)["seats"], 1):
        assert (result["seat"], result["hands"], result["status"]) == (seat, 10_000, "optimal")
        assert result["worst_case"] < result["equilibrium_value"] < result["counter_value"]
        verdict = json.loads(command("verify", LEDUC.name, f"c-seat{seat}.json", "--json"))
        assert verdict["lower"] == pytest.approx(result["lower"], abs=1e-6)
    assert "worst case" in command("counter", str(EXAMPLE), "--seat", "2")
    with pytest.raises(InputError, match="overwrite the log"):
        command("counter", "log.csv", "--seat", "1", "--out", "log.csv")
    with pytest.raises(InputError, match="between 0 and 1"):
        command("counter", "log.csv", "--confidence", "95")
