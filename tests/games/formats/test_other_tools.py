"""Games as Gambit and GAMUT save them, in files and in memory, and formats that are not read."""

import bz2
import gzip
import io
import pickle
import tempfile
import zipfile
from itertools import product

import numpy as np
import pytest
import scipy.io

from algorithms import solve
from games import InputError, load, text
from games.loading import prepare

A = np.array([[3, -1], [-2, 1]])  # worth 1/7
NFG = 'NFG 1 R "<a> & b" { "Row" "Column" }\n{ { "x<1" "R&D" } { "é" "r" } }\n3 -3 -2 2 -1 1 1 -1\n'
EFG = """EFG 2 R "" { "Row" "Column" }
p "" 1 1 "" { "u" "d" } 0
p "" 2 1 "" { "l" "r" } 0 t "" 1 "" { 3 -3 } t "" 2 "" { -1 1 }
p "" 2 1 0 t "" 3 "" { -2 2 } t "" 4 "" { 1 -1 }
"""
GAMUT = """# Game:\tA matrix
# Players:\t2
# Actions:\t2 2
# actions:\t[2]
[1  1] :\t[ 3.0 -3.0 ]
[2  1] :\t[ -2.0 2.0 ]
[1  2] :\t[ -1.0 1.0 ]
[2  2] :\t[ 1.0E0 -1.0 ]
"""
AGG = "#AGG\n2\n4\n0\n2 2\n0 1\n2 3\n1 2\n1 2\n1 0\n1 0\n0\n-1 3\n0\n1 -2\n0\n2 -3\n0\n-1 1\n"


def workbook(game, kind="nfg", prologue=""):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{prologue}'
        '<gambit:document xmlns:gambit="http://gambit.sourceforge.net/" version="0.1">\n'
        f'<numbers decimals="4"/>\n<game>\n<{kind}file>\n{game}</{kind}file>\n'
        '<analysis type="list"><profile>1,0,1,0</profile></analysis></game>\n</gambit:document>\n'
    )


def saved(write, *arguments):
    write(file := io.BytesIO(), *arguments)
    return file.getvalue()


def archive(file, member):
    with zipfile.ZipFile(file, "w") as opened:
        opened.writestr(member, "")


def is_the_matrix(game):
    return solve(game).lower == pytest.approx(1 / 7, abs=1e-6)


TEXTS = {
    "nfg": NFG,
    "nfg workbook": workbook(NFG),
    "efg workbook": workbook(EFG, "efg"),
    "gamut": GAMUT,
    "gamut without a header": GAMUT[GAMUT.index("[1") :],
    "tsv": "\t1\t2\n1\t3\t-1\n2\t-2\t1\n",
}
SAVINGS = {
    "plain": str.encode,
    "windows": lambda game: game.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "utf-16 capitals": lambda game: game.replace("\n", "\r").upper().encode("utf-16"),
    "gzip": lambda game: gzip.compress(game.encode()),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_a_game_is_the_same_from_a_file_an_open_file_and_its_content(kind, tmp_path):
    (path := tmp_path / "saved.game").write_text(TEXTS[kind], "utf-8")
    path = path.rename(tmp_path / "saved") if kind == "tsv" else path
    assert is_the_matrix(game := load(path))
    with path.open("rb") as binary, path.open(encoding="utf-8") as lines:
        for given in (binary, lines, path.read_bytes(), TEXTS[kind], "\ufeff" + TEXTS[kind]):
            assert load(given).fingerprint == game.fingerprint


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", ["nfg workbook", "gamut"])
def test_files_are_read_as_people_save_them(kind, saving, tmp_path):
    (path := tmp_path / "GAME.GBT").write_bytes(SAVINGS[saving](TEXTS[kind]))
    assert is_the_matrix(load(path))


@pytest.mark.parametrize("data", [saved(np.save, A), saved(np.savez, A, -A), NFG.encode()])
def test_a_temporary_file_is_read_once(data):
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.seek(0)
        assert is_the_matrix(file)
        with pytest.raises(InputError, match="read to its end"):
            load(file)
    with pytest.raises(InputError, match="closed file"):
        load(file)


def test_a_file_opened_in_the_wrong_encoding_says_how_to_open_it():
    with pytest.raises(InputError, match="mode 'rb'"):
        load(io.TextIOWrapper(io.BytesIO(NFG.encode("utf-16")), "utf-8"))


@pytest.mark.parametrize(
    "game",
    [
        NFG,
        NFG.replace("&", "&amp;").replace("<", "&lt;").replace("é", "&#xe9;"),
        f"<![CDATA[{NFG}]]>",
    ],
)
def test_a_workbook_keeps_its_labels_whether_or_not_they_are_escaped(game):
    assert load(workbook(game)).fingerprint == load(NFG).fingerprint


def test_a_workbook_s_own_entities_are_not_expanded(tmp_path):
    (private := tmp_path / "private").write_text("secret")
    entities = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{private.as_uri()}">]>\n'
    game = load(workbook(NFG.replace("R&D", "&e;"), prologue=entities))
    assert game.players[0].action_labels[0][1] == "&e;"


def test_gamut_s_profiles_may_come_in_any_order():
    rng = np.random.default_rng(0)
    payoffs = rng.normal(size=(3, 2, 11, 3))
    rows = [
        f"[{a + 1}  {b + 1}  {c + 1}] :\t[ {' '.join(map(str, payoffs[:, a, b, c]))} ]\n"
        for a, b, c in product(range(2), range(11), range(3))
    ]
    assert load("".join(rng.permutation(rows))).fingerprint == load(tuple(payoffs)).fingerprint


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(NFG.replace("-2", "two")), "line 8: expected a number"),
        (workbook(NFG).partition("</nfg")[0], "cut short"),
        (workbook("", "other"), "holds no game"),
        (gzip.compress(NFG.encode())[:-9], "cut short"),
        (GAMUT.partition("[1  2]")[0], r"no payoffs for the profile \[1, 2\]"),
        (GAMUT.replace("[1  2]", "[1  1]"), r"line 7: the profile \[1, 1\] is given twice"),
        (GAMUT.replace("[1  2]", "[0  2]"), "line 7: expected actions from 1"),
        (GAMUT.replace("[1  2]", "[1]"), r"line 7: expected \[2 actions\]"),
        (GAMUT.replace("-2.0 2.0", "-2,0 2,0"), "line 6: expected 2 payoffs"),
        (GAMUT.replace("2 2", "99999 99999"), "too large"),
        (AGG, r"action-graph game \(.agg\).*pygambit.read_agg"),
        (AGG.replace("#", "#B").encode("utf-16"), "Bayesian.*pygambit.read_bagg"),
        ("2\n2 2 \n\n3 -2 -1 1 \n-3 2 1 -1 \n", "GameTracer.*GambitOutput"),
        ("# Kuhn\nGAMEDEF\nlimit\n", "Poker Competition.*universal_poker"),
        ("[[3, -1],\n [-2, 1]]", "JSON.*numpy.save"),
        (saved(archive, "xl/workbook.xml"), "spreadsheet.*CSV"),
        (saved(archive, "game.efg"), "archive.*unpack"),
        (bz2.compress(NFG.encode()), "compressed.*unpack"),
        (saved(scipy.io.savemat, {"A": A}), "MATLAB.*loadmat"),
        (pickle.dumps(A), "pickle.*numpy.save"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_an_unread_format_is_also_told_by_its_suffix(tmp_path):
    (tmp_path / "old.agg").write_text(AGG.removeprefix("#AGG\n"))
    with pytest.raises(InputError, match="action-graph"):
        prepare("old.agg", base=tmp_path)


def test_the_limit_on_size_holds_after_decompression(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="too large"):
        load(gzip.compress(NFG.encode() + b" " * 1000))


def test_gambit_converts_an_action_graph_game_as_the_refusal_says(tmp_path, monkeypatch):
    pygambit = pytest.importorskip("pygambit")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "game.agg").write_text(AGG)
    pygambit.read_agg("game.agg").to_nfg("game.nfg")
    assert is_the_matrix("game.nfg")
