"""Payoff arrays as objects, as NumPy's files and as CSV files."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import teamgames
from games import InputError, load
from games.formats import matrix_reader

A = np.array([[3, -1], [-2, 1]])
NFG = 'NFG 1 R "" { "Row" "Column" } { 2 2 }\n3 -3 -2 2 -1 1 1 -1\n'


def labels(game):
    return [list(player.action_labels[0]) for player in game.players]


@pytest.mark.parametrize(
    "given",
    [
        A.tolist(),
        tuple(map(tuple, A.tolist())),
        list(A),
        A.astype(">f4"),
        np.asfortranarray(A),
        csr_array(A),
        pd.DataFrame(A),
        lambda: A,
        "3,-1\n-2,1",
    ],
)
def test_one_matrix_has_one_fingerprint(given):
    assert load(given).fingerprint == load(A).fingerprint != load(A.T).fingerprint


@pytest.mark.parametrize(
    "given", [A, (A, -A), [A, 5 - 2 * A], (A.tolist(), (-A).tolist()), NFG, io.StringIO(NFG)]
)
def test_objects_are_solved(given):
    assert teamgames.solve(given).lower == pytest.approx(1 / 7)


def test_the_game_keeps_its_own_copy():
    game = load(matrix := A.astype(float))
    matrix[0, 0] = 100
    assert teamgames.solve(game).lower == pytest.approx(1 / 7)


def test_seats_in_short_floats_are_zero_sum():
    total = np.random.default_rng(0).random((2, 2, 2, 3), np.float32)
    solution = teamgames.solve((total / 3, total / 3, total / 3, -total))
    assert solution.lower == pytest.approx(teamgames.solve(total).lower, abs=1e-6)


def test_a_data_frame_names_the_actions():
    frame = pd.DataFrame(A, ["up", "down"], ["left", "right"])
    assert labels(load((frame, -frame))) == [["up", "down"], ["left", "right"]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[1, np.nan], [0, 1]], r"entry at \[0, 1\] is nan"),
        ((A, A * np.inf), r"seat 2: the entry at \[0, 0\] is inf"),
        ([[1, 2], [3]], "ragged"),
        (A.astype(object), "Python objects"),
        (A * 1j, "complex"),
        ([["1", "2"]], "holds text"),
        (np.ma.masked_less(A, 0), "masked"),
        (A[0], r"shape \(2,\)"),
        (A[:0], "at least one action"),
        ((A, -A, A), "3 arrays with 2 axes"),
        ((A, -A[:1]), "one shape"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "too large: about 1,000,000,000,000 leaves"),
        ((A, A), r"(?s)not zero-sum.*leaf 1 \(1, 1\)"),
    ],
)
def test_a_bad_array_names_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        teamgames.solve(given)


def test_nashpy():
    nashpy = pytest.importorskip("nashpy")
    game = nashpy.Game(np.random.default_rng(0).random((4, 6)))
    assert teamgames.solve(game).lower == pytest.approx(game[game.linear_program()][0], abs=1e-6)


def test_pygambit_in_strategic_form():
    gambit = pytest.importorskip("pygambit")
    total = np.random.default_rng(0).integers(-9, 9, (2, 3, 4))
    seats = total, total, -2 * total
    game = getattr(gambit, "StrategicGame", gambit.Game).from_arrays(*seats)
    assert np.array_equal(load(game).table, load(seats).table)


def test_pygambit_in_extensive_form(tmp_path):
    gambit = pytest.importorskip("pygambit")
    teamgames.export("kuhn:players=2", path := tmp_path / "kuhn.efg")
    solution = teamgames.solve(gambit.read_efg(str(path)))
    assert solution.lower == pytest.approx(-1 / 18, abs=1e-6)


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(A, ">i2"))
    np.savez_compressed(tmp_path / "seats.npz", A, -A)
    assert load((tmp_path / "a.npy").rename(tmp_path / "A.DAT")).fingerprint == load(A).fingerprint
    assert load(tmp_path / "seats.npz").fingerprint == load((A, -A)).fingerprint


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: np.save(file, A.astype(object)), "Python objects"),
        (lambda file: pickle.dump(A, file), "is a pickle"),
        (lambda file: (np.save(file, A), file.truncate(140)), "cut short"),
        (lambda file: (np.save(file, A), file.truncate(30)), "cut short"),
        (lambda file: file.write(b"PK\x03\x04"), "cut short"),
        (lambda file: np.save(file, np.ones((9, 9))), "too large: about 81 leaves"),
    ],
)
def test_a_bad_numpy_file_names_its_cause(write, message, tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        write(file)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.npy", max_leaves=10)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", name="MATRIX.CSV"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return load(tmp_path / name)

    return read


NUMBERED, NAMED = [["1", "2"], ["1", "2"]], [["Go up", "Déjà"], ["L", "R"]]


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1.5,-1\n2000,0.25", NUMBERED),
        ("sep=;\r\n1,5;-1\r\n;\r\n2.000;0,25\r\n", NUMBERED),
        ("# a comment\n 1.5e0  -1\n\n2E3  1/4\n", NUMBERED),
        ('"1,5",−1\r2 000,"0,25"', NUMBERED),
        ('Payoffs, 2024, final\n\n1.5,(1),\n"2,000",.25,\n', NUMBERED),
        ("L\tR\n1.5\t-1\n2000\t0.25", [NUMBERED[0], NAMED[1]]),
        ("Go up,1.5,-1\nDéjà,2000,0.25", [NAMED[0], NUMBERED[1]]),
        (",L,R\nGo up,1.5,-1\nDéjà,2000,0.25", NAMED),
        ("Title;;\nRow;L;R\nGo up;1,5;-1\nRow;L;R\nDéjà;2000;0,25", NAMED),
        ('"L" "R"\n"Go up" 1.5 -1\n"Déjà" 2000 0.25', NAMED),
        (",,,\n,,L,R\n,Go up,1.5,-1\n,Déjà,2000,0.25", NAMED),
        (",0,1\n0,1.5,-1\n1,2000,0.25", [["0", "1"], ["0", "1"]]),
    ],
)
def test_csv_as_people_save_it(text, names, large, read, monkeypatch):
    if large:
        monkeypatch.setattr(matrix_reader, "_LARGE", 0)
    game = read(text, "utf-16")
    assert (game.table.tolist(), game.shape, labels(game)) == (
        [[1.5, -1, 2000, 0.25]],
        (2, 2),
        names,
    )


def test_a_matrix_is_told_by_its_content(read, tmp_path):
    np.savetxt(tmp_path / "saved.txt", A)
    assert load(tmp_path / "saved.txt").fingerprint == load(A).fingerprint
    assert read("1\n2\n3").shape == (3, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "is empty"),
        ("1,2\n\n3,4,5", "line 3: expected 2 payoffs in this row, found 3"),
        ("1,2,3\n3,4", "line 2: expected 3 payoffs in this row, found 2"),
        ("1,2\n3,NaN", "line 2: expected a payoff such as -1.5, found 'NaN'"),
        ("NaN,NaN\n3,1", "line 1: .* found 'NaN'"),
        ("1,2,3\n3,,4", "line 2: .* found an empty cell"),
        ("l,2\n3,4", "line 1: .* found 'l'"),
        ("1;2\n3;1,234", "line 2: '1,234' could have decimals or thousands"),
        ("1;2\n3;1.234", "line 2: '1.234' could have decimals or thousands"),
        ("1,5;2\n3;0.5", "line 2: .* decimal mark is ','"),
        (",-1\n-2,1", "line 1: the first cell is empty"),
        ("n,a,b\n1,3,-1\n2,-2,1", "line 1: the column 'n' could hold payoffs or row numbers"),
        ("0,1\n0.5,1.5\n2.5,0.1", "line 1: this row could hold payoffs or column numbers"),
        ("a,5,2\nb,3,4\nTotal,8,6", "'Total' looks like a sum"),
        ('1,2\n"3,4', "line 2: this is not valid CSV"),
    ],
)
def test_a_bad_or_ambiguous_csv_names_the_line(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)
