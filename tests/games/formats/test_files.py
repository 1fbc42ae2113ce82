import pytest

from games import InputError, load
from games.loading import prepare
from tests.games.formats import test_efg_reader, test_game_format, test_nfg_reader

TEXTS = {"efg": test_efg_reader, "nfg": test_nfg_reader, "game": test_game_format}


@pytest.mark.parametrize(
    "file", ["tree.txt", "tree", "a.efg", "a.nfg", "a.game", "kuhn_poker_players=2.openspiel"]
)
@pytest.mark.parametrize("kind", TEXTS)
def test_the_content_tells_the_format(kind, file, tmp_path):
    text = test_nfg_reader.PAYOFFS if kind == "nfg" else TEXTS[kind].CLEAN
    (tmp_path / file).write_text(text, encoding="utf-8")
    recipe = prepare(file, base=tmp_path)
    assert (recipe.name, recipe.content) == (file, TEXTS[kind].parse(text).fingerprint)


def test_a_file_does_not_hide_a_built_in_game(tmp_path):
    (tmp_path / "kuhn").write_text(test_nfg_reader.PAYOFFS, encoding="utf-8")
    assert prepare("kuhn", base=tmp_path).leaves == 312
    recipe = prepare("./kuhn", base=tmp_path)
    assert (recipe.name, recipe.leaves) == ("./kuhn", 6)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("notes.txt", "\n Dear all,\n", "not a game file: expected EFG .* found 'Dear all,'"),
        ("notes.txt", "", "not a game file: .* found nothing"),
        ("a.nfg", "3 -3", "line 1: expected NFG"),
        ("a.game", "# a game\ntree", "line 2: expected node"),
        ("missing.txt", None, "cannot read .*missing.txt"),
        ("x" * 5000 + ".txt", None, "cannot read"),
    ],
    ids=range(6),
)
def test_other_files_are_refused(file, text, message, tmp_path):
    if text is not None:
        (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / file)
