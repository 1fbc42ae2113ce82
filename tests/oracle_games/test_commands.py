"""The commands, on games that are given by their oracles."""

import json
import re
from xml.etree import ElementTree

import pytest

import teamgames
from tests.harness.running import REPO, rows
from tests.harness.running import teamgames as command
from tests.reports.browser import CHROMIUM, PHONE, chromium, opened

PAGE = (REPO / "docs" / "oracle-games.md").read_text("utf-8")
TOWN = re.search(r"GAME=(\S+)", PAGE)[1]
GUARDS = "docs/examples/guards.py:game"


def succeeds(*arguments):
    result = command(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_town_is_solved_and_drawn(tmp_path):
    solution, page = tmp_path / "town.json", tmp_path / "town.html"
    solved = json.loads(succeeds("solve", TOWN, "--out", solution, "--json"))
    assert solved["lower"] == pytest.approx(-0.4)
    assert "The team draws one of" in succeeds("show", TOWN, solution, "--out", page)
    patrols, routes = map(ElementTree.fromstring, re.findall(r"<svg.*?</svg>", page.read_text()))
    for figure, who in (patrols, "Officer 2"), (routes, "Fugitive"):
        tips = [tip.text for tip in figure.iterfind(".//{*}title")]
        ends = [float(tip.split()[-1][:-1]) for tip in tips if tip.startswith(f"{who} ends")]
        assert sum(ends) == pytest.approx(100, abs=0.5)


def marked_up_page(folder):
    (folder / "map.csv").write_text("Bank,<b>&\n<b>&,Quay\nBank,Mill\nMill,Post\nQuay,Post\n")
    game = teamgames.load(
        f"network:graph={folder}/map.csv,starts=Post,fugitive=Bank,exits=<b>&-Mill"
    )
    return teamgames.explain(game, teamgames.solve(game)).html()


def test_a_places_name_stays_text(tmp_path):
    page = marked_up_page(tmp_path)
    assert "<b>" not in page
    assert "Exit &lt;b&gt;&amp;" in page


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page_fits_a_phone(tmp_path):
    (path := tmp_path / "page.html").write_text(marked_up_page(tmp_path), "utf-8")
    with chromium() as browser, opened(browser, path, PHONE) as page:
        assert page.locator("svg").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_solution_is_resumed_verified_and_compressed(tmp_path):
    whole, small, checkpoint = (tmp_path / name for name in ("whole.json", "small.json", "saved"))
    succeeds("solve", GUARDS, "--checkpoint", checkpoint)
    resumed = command("solve", GUARDS, "--checkpoint", checkpoint, "--out", whole)
    assert (resumed.returncode, "going on from" in resumed.stderr) == (0, True)
    succeeds("compress", GUARDS, whole, "--plans", 2, "--out", small)
    verdicts = [json.loads(succeeds("verify", GUARDS, file, "--json")) for file in (whole, small)]
    assert verdicts[1]["lower"] < verdicts[0]["lower"] == pytest.approx(-6 / 13)
    described = json.loads(succeeds("info", GUARDS, "--json"))
    assert (described["players"], described["leaves"], len(described["plans"])) == (3, None, 3)
    for refused in (
        ("solve", GUARDS, "--refine"),
        ("evaluate", GUARDS, whole),
        ("collusion", GUARDS),
    ):
        result = command(*refused)
        assert (result.returncode, "given by its oracles" in result.stderr) == (2, True), refused


@pytest.mark.slow
def test_a_sweep_on_ray_is_reported_and_not_repeated(tmp_path):
    games = [f"{REPO}/{GUARDS}", f"{REPO}/docs/examples/inspection.py:Inspection", "network"]
    keys = {"games": games, "algorithms": ["auto", "double-oracle", "dcg-pure"], "workers": 2}
    suite, out = tmp_path / "suite.toml", tmp_path / "out"
    suite.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    succeeds("bench", suite, "--out", out)
    first = rows(out)
    assert dict(first.groupby("algorithm")["status"].agg(set)) == {
        "auto": {"optimal"},
        "double-oracle": {"optimal"},
        "dcg-pure": {"unsupported"},
    }
    succeeds("bench", suite, "--out", out)
    assert sorted(rows(out)["seconds"]) == sorted(first["seconds"])
    succeeds("report", out, "--out", tmp_path / "report.html")
    assert "double-oracle" in succeeds("report", out, "--format", "markdown")
