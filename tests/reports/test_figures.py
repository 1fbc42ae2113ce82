from xml.etree import ElementTree

import numpy as np
import pytest

import reports
from tests.bulk import thorough
from tests.reports.sweeps import AWKWARD, converging, run, unsolved


def points(figure):
    return {s.label: np.column_stack([s.x, s.y]).round(6).tolist() for s in figure.series}


@pytest.fixture(scope="module")
def figures(varied):
    return reports.load(varied).figures


@pytest.mark.both
def test_every_kind_is_written_as_pdf(figures, tmp_path):
    kinds = {figure.kind: figure for figure in figures.values()}
    assert set(kinds) == {
        *("rivals", "profile", "phases", "bounds", "gap", "speed-up", "size"),
        *("support", "concepts", "risk", "counter"),
    }
    for kind in kinds if thorough() else ("profile", "phases", "concepts"):
        kinds[kind].save(path := tmp_path / f"{kind}.pdf")
        assert path.read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in path.read_bytes()


@pytest.mark.parametrize("name", ["profile", "phases", "rivals-auto-1-worker"])
def test_a_drawn_figure_has_its_legend_and_labels_inside_it(figures, name):
    (drawn := figures[name].draw()).draw_without_rendering()
    axes = drawn.axes[0]
    legend, label = axes.get_legend().get_window_extent(), axes.xaxis.label.get_window_extent()
    for box in (legend, label, axes.get_tightbbox()):
        assert drawn.bbox.padded(1).contains(*box.min)
        assert drawn.bbox.padded(1).contains(*box.max)
    assert not legend.overlaps(label)


def test_only_what_the_data_supports(report_on):
    assert report_on([run()]).figures == {}


def test_speed_up_leaves_out_games_that_some_count_did_not_solve(report_on):
    rows = [run(game, seconds=8) for game in ("g1", "g2", "g3")]
    rows += [run("g1", seconds=8, workers=4), run("g2", seconds=2, workers=4)]
    figure = report_on([*rows, unsolved("g3", "auto", workers=4)]).figures["speed-up"]
    assert points(figure) == {"auto": [[1, 1], [4, 2]], "ideal": [[1, 1], [4, 4]]}


def test_phases_add_up(figures):
    shares = {series.label: series.x.iloc[0] for series in figures["phases"].series}
    assert shares == pytest.approx({"master": 20, "pricing": 70, "seeding": 0, "other": 10})


def test_convergence_follows_the_median_seed(report_on):
    rows = [converging("g", "a", seconds, seed=seed) for seed, seconds in enumerate((9, 1, 4))]
    assert points(report_on(rows).figures["gap-g"])["a"][-1][0] == 4


def test_values(figures):
    assert points(figures["support-kuhn-ranks-6"]) == {
        "best found": [[1, -0.04], [2, -0.027], [3, -0.024]],
        "TMECor": [[1, -0.02365], [3, -0.02365]],
    }
    assert points(figures["risk-transit-width-4"]) == {
        "auto, 1 worker": [[0.02, -0.43], [0.1, -0.39]],
        "no bound": [[0.02, -0.29], [0.1, -0.29]],
    }
    assert [x for x, _ in points(figures["concepts"])["TME"]] == [-0.041667, -0.0279]
    assert points(figures["counter-leduc-players-2-ranks-3"])["50% confidence"][-1] == [1000, 0.475]


def test_a_counter_profile_is_the_mean_of_its_halves(report_on):
    marks = {"confidence": 0.9, "equilibrium_value": 0, "best_response_value": 9}
    rows = [
        unsolved("g", f"counter-strategy:hands={hands}", opponent=str(seat), details=details)
        for hands, seat, value in ((10, 1, 1), (10, 2, 2), (20, 1, 3), (20, 2, 5), (30, 1, 7))
        for details in [{"hands": hands, "counter_value": value, **marks}]
    ]
    figure = report_on(rows).figures["counter-g-both-seats"]
    assert points(figure)["90% confidence"] == [[10, 1.5], [20, 4]]


def test_names_stay_text_and_make_safe_file_names(awkward):
    figures = reports.load(awkward).figures
    assert all(name.replace("-", "").replace("_", "").isalnum() for name in figures)
    legend = [text.get_text() for text in figures["profile"].draw().axes[0].get_legend().texts]
    assert AWKWARD[2] in legend
    assert len(legend) == len(AWKWARD)
    tags = {
        e.tag.partition("}")[2]
        for e in ElementTree.fromstring(figures["profile"]._repr_svg_()).iter()
    }
    assert "path" in tags
    assert not tags & {"script", "a", "img"}
