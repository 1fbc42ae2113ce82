"""Tab completion, by the protocol that the installed script speaks."""

import sys

import pytest

from harness.cli.app import main


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("so", ["solve"]),
        ("solve kuhn --time", ["--time-limit"]),
        ("solve k", ["kuhn", "kuhn.efg"]),
        ("info docs/", []),
        ("solve kuhn --algorithm dcg-p", ["dcg-pure"]),
        ("solve kuhn --concept tm", ["tmecor", "tme"]),
        ("bench q", ["quick"]),
    ],
)
def test_tab_offers(typed, offered, tmp_path, monkeypatch, capsys):
    (tmp_path / "kuhn.efg").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["teamgames"])
    monkeypatch.setenv("_TEAMGAMES_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"teamgames {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        main()
    assert capsys.readouterr().out.split() == offered
