import numpy as np
import pytest

from games import InputError, load
from games.loading import prepare
from games.seats import opponent_seats
from tests.reference import SIZES

SMALL = [
    "kuhn:players=2",
    "kuhn:bets=0",
    "kuhn:players=4,ranks=4,bets=3",
    "leduc:players=2,suits=2,bets=2",
    "leduc:players=4,ranks=2,flop_bets=0",
    "leduc:ranks=1,suits=4,bets=0,flop_bets=2",
    "liars-dice:players=2,faces=1",
    "liars-dice:players=4,faces=2",
    "goofspiel:ranks=1",
    "goofspiel:players=2,ranks=4,limited=true",
    "tricks:ranks=1",
    "tricks:ranks=4,deals=2,seed=7",
    "pursuit:steps=2,police=3",
    "secret:size=2",
]


@pytest.mark.bulk(10)
@pytest.mark.parametrize("row", SIZES, ids=lambda row: row["game"])
def test_sizes_match_the_papers(row):
    game = load(row["game"])
    assert game.name == row["game"]
    assert [player.flow.edges for player in game.players] == [*map(int, row["sequences"].split())]
    assert game.leaves == prepare(row["game"]).leaves == int(row["leaves"])
    assert np.ptp(game.payoffs[:-1].sum(axis=0)) == pytest.approx(float(row["payoff_range"]))


@pytest.mark.parametrize("spec", SMALL)
def test_game_is_well_formed(spec):
    game = load(spec)
    rng = np.random.default_rng(0)
    reach = game.chance.copy()
    for player, sequences in zip(game.players, game.sequences, strict=True):
        reach *= player.flow.realize(rng.random(player.flow.edges))[sequences]
        assert len(set(player.infoset_labels)) == player.flow.decisions
        assert [len(set(labels)) for labels in player.action_labels] == list(player.flow.actions)
    assert reach.sum() == pytest.approx(1)
    assert np.allclose(game.payoffs.sum(axis=0), 0)
    assert (game.leaves, len(game.players)) == (prepare(spec).leaves, prepare(spec).players)
    assert not game.payoffs.flags.writeable


def test_passive_team_has_the_size_in_table_2_of_zhang_an_and_cerny():
    game = load("leduc:players=4,ranks=3,team=passive")
    assert np.mean([player.flow.edges for player in game.players[:-1]]) == 219
    # The paper counts leaves with the six cards told apart.
    assert load("leduc:players=4,ranks=6,suits=1,team=passive").leaves == 30_600


def test_call_down_team_decides_once():
    game = load("kuhn:players=4,team=call-down")
    for player in game.players[:-1]:
        assert not player.flow.link_edge[player.flow.actions > 1].any()


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("kuhn", "kuhn:ranks=4"),
        (" KUHN : bets = 1, Players=4 ", "kuhn:players=4,ranks=5"),
        ("leduc:flop_bets=2,bets=2", "leduc:ranks=3,bets=2"),
        ("liars_dice", "liars-dice:faces=3"),
        ("goofspiel:limited=TRUE", "goofspiel:ranks=3,limited=true"),
        ("tricks:dummy=h3-S2 - H2", "tricks:ranks=3"),
        ("tricks:ranks=2,dummy=c3-d2", "tricks:ranks=2,dummy=D2-C3"),
        ("pursuit:exits=r3c3-R0C0-r0c3-r3c0,starts=r0c02-r3c1", "pursuit:side=4"),
    ],
)
def test_spellings_get_one_name(spelling, name):
    assert prepare(spelling).name == name


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("khun", "did you mean 'kuhn'"),
        ("kuhn:rank=4", "did you mean 'ranks'"),
        ("kuhn:ranks", "key=value"),
        ("kuhn:ranks=4,ranks=5", "twice"),
        ("kuhn:ranks=4.5", "whole number"),
        ("kuhn:ranks=2", "too few cards"),
        ("leduc:ranks=3,suits=1", "too few cards"),
        ("kuhn:players=1", "at least 2"),
        ("goofspiel:limited=maybe", "true or false"),
        ("kuhn:ranks=1000000000000", "too large"),
        ("leduc:players=16,ranks=9,bets=1000", "too large"),
        ("liars-dice:faces=6", "too large"),
        ("goofspiel:players=16,ranks=100", "too large"),
        ("tricks:ranks=5", "too large"),
        ("tricks:ranks=13,deals=1", "too large"),
        ("tricks:ranks=2,dummy=S2-H2-H3", "holds 2 cards, not 3"),
        ("tricks:dummy=S2-H2-H10", "holds HT, but .* is 4"),
        ("tricks:dummy=S2-S2-H2", "different cards"),
        ("tricks:dummy=S2-X2-H2", "such as S2-H2-H3"),
        ("tricks:ranks=2,deals=91", "has 90"),
        ("tricks:seed=1", "needs deals"),
        ("pursuit:side=100,steps=100", "too large"),
        ("pursuit:starts=r0c1", "one cell for each officer"),
        ("pursuit:starts=0-2", "such as r0c2"),
        ("pursuit:exits=r4c0", "r4c0 in exits is off the grid"),
        ("pursuit:fugitive=r0c0", "an exit"),
        ("pursuit:fugitive=r0c2", "an officer's start"),
        ("pursuit:fugitive=r1c1-r2c2", "one cell"),
    ],
)
def test_bad_names_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        load(spec)


def test_size_limit_is_adjustable():
    assert load("kuhn", max_leaves=312).leaves == 312
    with pytest.raises(InputError, match="312 leaves, and the limit is 311"):
        load("kuhn", max_leaves=311)


@pytest.mark.parametrize(
    ("given", "seats"), [(None, (4,)), (2, (2,)), ("4, 3", (3, 4)), ([np.int64(1), 3], (1, 3))]
)
def test_opponent_seats(given, seats):
    assert opponent_seats(given, 4) == seats


@pytest.mark.parametrize("given", [0, 4, "", "x", "1,1", "1,2,3", 1.5, True, []])
def test_bad_opponent_seats(given):
    with pytest.raises(InputError):
        opponent_seats(given, 3)
