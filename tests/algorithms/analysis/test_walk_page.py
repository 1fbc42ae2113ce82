"""The page in a browser. `opened` fails on any console error or network request."""

from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from algorithms import explain, load_solution, solve
from algorithms.analysis.presentation import page as page_module
from games import load
from tests.algorithms.analysis.small import guess_the_ace, random_lottery, solved
from tests.reports.browser import CHROMIUM, LAPTOP, PHONE, chromium, opened

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")

PAGES = Path(__file__).parents[2] / "data" / "pages"
EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
MARKUP = ("</script><img src=x onerror=alert(1)>", "<!-- {{ data }} &amp; '\"")


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    with chromium() as browser:

        @contextmanager
        def show(explanation, size=LAPTOP):
            path = tmp_path_factory.mktemp("page") / "page.html"
            path.write_text(explanation.html(), encoding="utf-8")
            with opened(browser, path, size) as page:
                page.wait_for_selector("body[data-place]")
                yield page
                assert page.evaluate("document.documentElement.scrollWidth") <= size[0]

        yield show


def click(page, selector):
    page.locator(selector).first.click()
    page.wait_for_function("() => document.body.dataset.place === location.hash")


def texts(page, selector):
    return page.locator(selector).all_inner_texts()


def percents(page, selector):
    return [float(text.strip("<%")) / 100 for text in texts(page, selector)]


def randomly(game):
    rng = np.random.default_rng(0)
    team, other = random_lottery(game, (1, 2), rng, 8), random_lottery(game, (0,), rng, 1)
    return explain(game, replace(solved("kuhn", 1)[1], team_strategy=team, opponent_strategy=other))


@pytest.mark.bulk(1)
@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_a_reader_walks_the_game_and_sees_what_the_frames_say(shown, size):
    explanation = randomly(load("leduc:ranks=3,suits=2"))
    with shown(explanation, size) as page:
        click(page, ".move:has-text('check')")
        page.select_option("#picker select", index=5)
        page.wait_for_selector("#picker select[data-chosen]")
        assert texts(page, ".grid .type b") == ["J", "Q", "K"]
        moves = explanation.moves(8).query("history == 'check'").set_index("infoset")
        moves = moves.loc[["J check", "Q check", "K check"]]
        assert percents(page, ".cell b") == pytest.approx(list(moves["probability"]), abs=0.0051)
        values = [float(t.strip("▲ ").replace("−", "-")) for t in texts(page, ".cell small")]
        assert values == pytest.approx(list(moves["value"]), abs=0.0051)
        beliefs = moves.query("action == 'check' and belief > 0.001")["belief"]
        partner = ".block:first-child .observer:has-text('Partner') .odds small"
        assert percents(page, partner) == pytest.approx(list(beliefs), abs=0.0051)

        click(page, ".move:has-text('check')")
        click(page, ".move:has-text('check')")
        assert texts(page, ".outcome b") == ["J", "Q", "K"]
        click(page, ".outcome:has-text('Q')")
        for move in ("bet", "fold", "fold"):
            click(page, f".move:has-text('{move}')")
        assert texts(page, "#point h2") == ["The game is over"]
        assert page.evaluate("document.activeElement.className") == "back"
        click(page, ".back")
        assert page.locator(".crumb").count() == 7
        click(page, ".secret")
        assert page.locator(".grid tr[data-marked]").count() == 1


def test_labels_stay_text_and_unreached_play_is_marked(shown):
    game = guess_the_ace(2, MARKUP, name=MARKUP[0])
    with shown(explain(game, solve(game, opponent=(2, 3), gap=1e-9)), PHONE) as page:
        assert texts(page, "h1") == [page.title()] == [MARKUP[0]]
        assert texts(page, ".grid .type b") == list(MARKUP)
        click(page, ".move:has-text('dare')")
        assert texts(page, ".move b") == list(MARKUP)
        assert page.locator("img").count() == 0
    game = guess_the_ace()
    with shown(explain(game, solve(game))) as page:
        click(page, ".move:has-text('dare')")
        assert texts(page, ".reach") == ["Never reached"]
        assert page.locator(".grid tr[data-never]").count() == 1


def test_nothing_is_inferred_from_a_hidden_move(shown):
    with shown(randomly(load("goofspiel:limited=true"))) as page:
        click(page, ".outcome")
        assert "Seats 2 and 3 cannot always tell these moves apart" in texts(page, "#inference")[0]
        assert page.locator(".belief").count() == 0


def test_a_game_without_a_tree_is_walked_turn_by_turn(shown):
    game = load("transit:width=2")
    with shown(explain(game, solve(game))) as page:
        for _ in range(4):
            click(page, ".move")
        assert page.locator(".grid tbody tr").count() > 1


def test_a_page_that_would_be_too_large_keeps_the_likeliest_lines(shown, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_CELLS", 5)
    with shown(randomly(load("kuhn"))) as page:
        click(page, ".move")
        assert "left out" in texts(page, "#point")[0]


def explained(path):
    game = load(path)
    return explain(game, solve(game))


@pytest.mark.parametrize(
    ("file", "first"),
    [("neg", "cost -1"), ("dec", "value 1.5"), ("th", "bid $1,000"), ("tame", "belief p < 0.5")],
)
def test_a_private_type_keeps_its_meaning(shown, file, first):
    with shown(explained(PAGES / f"{file}.efg")) as page:
        assert first in texts(page, ".grid .type b")


def test_a_long_shared_start_is_dropped_without_cutting_a_number_or_a_relation(shown):
    start = "the first player's private estimate "
    with shown(explained(PAGES / "neg.efg")) as page:
        for ends, own in [
            (["-1.5 now", "1.5 now"], ["-1.5", "1.5"]),
            (["$1,000", "$2,000"], ["$1,000", "$2,000"]),
            (["< 0.5", "> 0.5"], [f"{start}< 0.5", f"{start}> 0.5"]),
            (["< 0.5", "< 0.7"], [f"{start}< 0.5", f"{start}< 0.7"]),
        ]:
            script = "(labels) => parted(labels.map(tokens), LONG_START).own"
            assert page.evaluate(script, [start + end for end in ends]) == own


def test_long_actions_are_read_in_full_on_a_phone(shown):
    game = load(PAGES / "tame.efg")
    rng = np.random.default_rng(0)
    solution = replace(solve(game), team_strategy=random_lottery(game, (0, 1), rng, 3))
    cut = """[...document.querySelectorAll('.move, .mix span, .odds')].filter((part) =>
        part.textContent && part.scrollWidth > part.clientWidth + 1).length"""
    with shown(explain(game, solution), PHONE) as page:
        click(page, ".move")
        assert [text.split()[-1] for text in texts(page, ".move b")] == ["committee", "minority"]
        assert any("Accept" in text for text in texts(page, ".mix span"))
        assert page.evaluate(cut) == 0


def test_chances_moves_and_the_title_are_the_files_words(shown):
    with shown(explained(PAGES / "pub.efg")) as page:
        assert (texts(page, "h1"), texts(page, ".outcome b")) == (["Weather"], ["rain", "sun"])


def test_the_tutorials_key_figure_shows_without_hovering(shown):
    game = load("kuhn")
    with shown(explain(game, load_solution(EXAMPLES / "kuhn-signal.json", game))) as page:
        click(page, ".move:has-text('check')")
        opponent = ".block:first-child .observer:has-text('Opponent') .odds span"
        assert texts(page, opponent)[-1] == "K 9.4%"  # 3/11 of the kings, among 32/11 checks
