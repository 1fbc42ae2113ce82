import numpy as np
import pytest

from algorithms import solve
from games import InputError, export, from_states, load
from games.formats.efg_reader import parse_efg
from games.formats.game_reader import parse_game
from games.formats.nfg_reader import parse_nfg
from tests.games.formats.efg_texts import HEADER
from tests.games.formats.test_states import Pennies, variant


def efg_lottery(odds):
    moves = " ".join(f'"" {share}' for share in odds)
    leaves = "".join(f't "" {n} "" {{ {n} {-n} }}\n' for n in range(1, len(odds) + 1))
    return parse_efg(f'{HEADER}c "" 1 "" {{ {moves} }} 0\n{leaves}', "file")


def game_lottery(odds):
    moves = " ".join(f"{n}={share}" for n, share in enumerate(odds, 1))
    leaves = "".join(f"node /C:{n} leaf payoffs 1={n} 2={-n}\n" for n in range(1, len(odds) + 1))
    return parse_game(f"node / chance actions {moves}\n{leaves}", "file")


@pytest.mark.parametrize("lottery", [efg_lottery, game_lottery])
@pytest.mark.parametrize(
    ("odds", "mean", "warnings"),
    [
        ("0.3333 0.3333 0.3333", 2, 1),
        (".33 .33 .33", 2, 1),
        ("0.5 0.1667 0.1667 0.1667", 2, 1),
        ("1/3 0.3333 0.3333", 2, 1),
        ("0.666 0.333", 4 / 3, 1),
        ("3.333e-1 3.333e-1 3.333e-1", 2, 1),
        ("0.901 0.0901 0.00901", 1.108, 1),
        ("0.33333334 0.33333334 0.33333334", 2, 0),
    ],
)
def test_rounded_odds_are_rescaled(lottery, odds, mean, warnings, caplog):
    game = lottery(odds.split())
    assert game.chance.sum() == pytest.approx(1, abs=1e-15)
    assert game.chance @ game.payoffs[0] == pytest.approx(mean, abs=2e-4)
    assert len(caplog.records) == warnings


@pytest.mark.parametrize("lottery", [efg_lottery, game_lottery])
@pytest.mark.parametrize(
    "odds",
    [
        "0.5 0.4",
        "0.3 0.3 0.3",
        "0.50 0.49",
        "0.3300 0.3300 0.3300",
        "0.25 0.25 0.4990",
        "1/3 .666",
        "0 0",
        "0.00 0.00",
    ],
)
def test_odds_that_rounding_does_not_explain_are_refused(lottery, odds):
    with pytest.raises(InputError, match="add up to 1"):
        lottery(odds.split())


def efg_matrix(rows):
    leaves = [f't "" {n} "" {{ {row} }}\n' for n, row in enumerate(rows, 1)]
    reply = 'p "" 4 1 "" { "l" "r" } 0\n'
    top = 'EFG 2 R "" { "A" "B" "C" "D" }\np "" 1 1 "" { "u" "d" } 0\n'
    return parse_efg("".join([top, reply, *leaves[:2], reply, *leaves[2:]]), "file")


def nfg_matrix(rows):
    payoffs = " ".join(rows[index] for index in (0, 2, 1, 3))
    return parse_nfg(f'NFG 1 R "" {{ "A" "B" "C" "D" }} {{ 2 1 1 2 }} {payoffs}', "file")


def game_matrix(rows):
    lines = ["node / player 1 actions u d", "infoset reply nodes /P1:u /P1:d"]
    lines += [f"node /P1:{move} player 4 actions l r" for move in "ud"]
    for (first, second), row in zip(["ul", "ur", "dl", "dr"], rows, strict=True):
        payoffs = " ".join(f"{seat}={payoff}" for seat, payoff in enumerate(row.split(), 1))
        lines.append(f"node /P1:{first}/P4:{second} leaf payoffs {payoffs}")
    return parse_game("\n".join(lines), "file")


def shares(style, total=0):
    """Three members split the stakes of a game that is worth 1/7."""
    return [" ".join([f"{x / 3:{style}}"] * 3 + [f"{total - x:{style}}"]) for x in (3, -1, -2, 1)]


@pytest.mark.parametrize("matrix", [efg_matrix, nfg_matrix, game_matrix])
@pytest.mark.parametrize(
    ("rows", "error", "warnings"),
    [
        (shares(".6f"), 1e-6, 1),
        (shares("g", total=5), 1e-6, 1),
        (shares(".2f"), 1e-2, 1),
        (shares(".12f"), 1e-8, 0),
    ],
)
def test_rounded_shares_are_constant_sum(matrix, rows, error, warnings, caplog):
    solution = solve(matrix(rows), gap=1e-9)
    assert solution.lower == pytest.approx(1 / 7, abs=error)
    assert len(caplog.records) == warnings


@pytest.mark.parametrize("matrix", [efg_matrix, nfg_matrix, game_matrix])
@pytest.mark.parametrize(
    "rows",
    [
        [*shares(".6f")[:3], "0.333333 0.333333 0.333330 -1.000000"],
        [row.replace(" ", "0000 ") for row in shares(".2f")],
        shares(".1f"),
        ["1 1 1 -3", "0 0 -1 1", "0 -1 -1 2", "1 0 0 -1.001"],
        ["0.01 0.00 0.00 0.00", "0.00 0.00 0.00 0.01", "0.00 0.00 0.00 0.00", "0.01 0 0 0"],
    ],
)
def test_payoffs_that_rounding_does_not_explain_are_refused(matrix, rows, caplog):
    with pytest.raises(InputError, match="not zero-sum"):
        solve(matrix(rows))
    assert not caplog.records


@pytest.mark.parametrize("file", ["again.efg", "again.game"])
def test_a_rounded_game_can_be_exported_and_solved(file, tmp_path):
    export(efg_matrix(shares(".6f")), tmp_path / file)
    assert solve(load(tmp_path / file)).lower == pytest.approx(1 / 7, abs=2e-6)


def test_a_python_game_gets_one_warning_for_all_its_rounding(caplog):
    def actions(state):
        return dict.fromkeys((1, 2, 3), 0.3333) if state.moves[1:] else Pennies.actions(state)

    def payoffs(state):
        won = Pennies.payoffs(state)[0]
        return round(won / 3, 6), -won, round(won / 3, 6), round(won / 3, 6)

    game = from_states(variant(actions=actions, payoffs=payoffs))
    assert solve(game, opponent=2).lower == pytest.approx(1 / 5, abs=1e-5)
    (warning,) = caplog.messages
    assert "0.9999" in warning
    assert "payoffs" in warning


@pytest.mark.parametrize("matrix", [efg_matrix, nfg_matrix, game_matrix])
@pytest.mark.parametrize("written", [str, "{:.9g}".format, lambda share: repr(float(share))])
def test_win_rates_in_single_precision_are_constant_sum(matrix, written, caplog):
    rates = np.array([0.7, 0.2, 0.1, 0.6], np.float32)
    game = matrix([f"{written(rate)} 0 0 {written(1 - rate)}" for rate in rates])
    assert solve(game).lower == pytest.approx(0.4, abs=1e-6)
    assert len(caplog.records) == 1


@pytest.mark.parametrize("last", ["0.6 0 0 0.399999", "0.6 0 0 0.399999981234"])
def test_an_error_that_single_precision_does_not_explain_is_refused(last):
    with pytest.raises(InputError, match="not zero-sum"):
        solve(nfg_matrix(["0.7 0 0 0.3", "0.2 0 0 0.8", "0.1 0 0 0.9", last]))
