"""The page on which a reader walks the game: one HTML file, with its data packed inside."""

import base64
import gzip
import html
import json
import re
from importlib.resources import files
from itertools import compress, zip_longest
from typing import Any

import numpy as np

from algorithms.analysis.presentation.outcomes import outcome_names
from algorithms.analysis.presentation.views import StrategyProfile, View
from games.arrays import totals

_MOST_CELLS = 600_000  # beyond this, the points that play reaches least are left out
_LABEL_CELL = 25  # characters of a label that weigh as much as a cell
_PLAN_BYTES = 10_000_000  # for the single plans, of which the likeliest come first
_PLAN_NODES = 40_000_000  # and the game's nodes times those plans, which is the time they take
_MOST_PLANS = 200
_DISAGREEMENTS, _COMPARED = 8, 3  # rows of the secret code, and the plans that they show
_DIGITS = np.uint32(0xFFFFFF80)  # keeps five digits of a single, so that the rest compress away


def render(profile: StrategyProfile, headline: str) -> str:
    """Return the page's HTML, with as many single plans as its size limits allow."""
    kept = _kept(profile)
    views = [_packed_view(profile.average, profile, kept)]
    plans: list[dict[str, Any]] = []
    size = max(len(profile.points.node_point), profile.game.leaves)
    for side, entry in _entries(profile)[: min(_MOST_PLANS, max(2, _PLAN_NODES // size))]:
        if sum(map(len, views[1:])) > _PLAN_BYTES:
            break
        views.append(_packed_view(profile.given_entry(side, entry), profile, kept))
        plans.append({"side": side, "entry": entry})
    data = _about(profile, headline) | _structure(profile, kept) | {"plans": plans}
    blocks = [_packed(json.dumps(data, separators=(",", ":")).encode()), *views]
    parts = {
        "title": html.escape(profile.game.title or profile.game.name),
        "style": _source("page.css"),
        "script": "".join(map(_source, ("model.js", "labels.js", "page.js"))),
        "data": "\n".join(f'<script type="text/plain">{block}</script>' for block in blocks),
    }
    return re.sub(r"\{\{ (\w+) \}\}", lambda match: parts[match[1]], _source("page.html"))


def _source(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 4, mtime=0)).decode()


def _entries(profile: StrategyProfile) -> list[tuple[int, int]]:
    """The plans of the sides that have a lottery, in turn."""
    counts = [len(strategy.probabilities) for strategy in profile.strategies]
    own = [[(side, e) for e in range(count) if count > 1] for side, count in enumerate(counts)]
    return [entry for pair in zip_longest(*own) for entry in pair if entry]


def _kept(profile: StrategyProfile) -> np.ndarray:
    """Which points the page holds. A point is never likelier than the one before it."""
    points, players = profile.points, profile.game.players
    lengths = np.array([len(label) for player in players for label in player.infoset_labels])
    weights = 1 + lengths[points.cell_infoset] / np.bincount(points.cell_row)[points.cell_row] / (
        _LABEL_CELL
    )
    cost = 1 + totals(points.cell_point, weights, len(points.actor))
    order = np.argsort(-profile.average.reach.astype(np.float32), kind="stable")
    kept = np.zeros(len(cost), np.bool_)
    kept[order[np.cumsum(cost[order]) - cost[order] <= _MOST_CELLS]] = True
    return kept


def _packed_view(view: View, profile: StrategyProfile, kept: np.ndarray) -> str:
    cells = kept[profile.points.cell_point]
    numbers = np.concatenate([part[cells] for part in view[:3]] + [p[kept] for p in view[3:]])
    with np.errstate(over="ignore"):
        singles = np.where(np.isnan(numbers), np.nan, numbers).astype("<f4")
    return _packed(((singles.view("<u4") + np.uint32(0x40)) & _DIGITS).tobytes())


def _about(profile: StrategyProfile, headline: str) -> dict[str, Any]:
    """Return the page's headline data: the seats, their payoffs and the lotteries' weights."""
    players = profile.game.players[: profile.game.seats]
    return {
        "headline": headline,
        "compared": _COMPARED,
        "walked": profile.game.tree is not None,
        "scale": float(np.abs(profile.problem.payoff).max()),
        "seats": [
            {"name": player.name, "side": profile.side_of(index), "payoff": profile.payoffs[index]}
            for index, player in enumerate(players)
        ],
        "weights": [strategy.probabilities.tolist() for strategy in profile.strategies],
    }


def _structure(profile: StrategyProfile, kept: np.ndarray) -> dict[str, Any]:
    """The kept points, their steps, rows and cells, each numbered anew from 0."""
    points, players = profile.points, profile.game.players
    steps, cells = kept[points.step_point], kept[points.cell_point]
    point_number, step_number = np.cumsum(kept) - 1, np.r_[np.cumsum(steps) - 1, -1]
    step, target = points.links[:, kept[points.links[1]] & np.r_[steps, True][points.links[0]]]
    first = np.unique(points.cell_row[cells], return_index=True)[1]
    row_point, row_infoset = points.cell_point[cells][first], points.cell_infoset[cells][first]
    labels = [label for player in players for label in player.infoset_labels]
    used, row_label = np.unique(row_infoset, return_inverse=True)
    row_mass = np.add.reduceat(profile.average.mass[cells], first) if len(first) else first
    disagreements = []
    for side in range(2):
        for disagreement in profile.differences(side, _COMPARED, _DISAGREEMENTS):
            rows = np.flatnonzero(
                row_infoset == profile.first_infoset[disagreement.player] + disagreement.infoset
            )
            if len(rows):
                disagreements.append(
                    {"row": int(rows[row_mass[rows].argmax()]), "reach": disagreement.reach}
                )
    arrays = {
        "actor": points.seat(profile.game)[kept],
        "linkStep": step_number[step],
        "linkPoint": point_number[target],
        "stepLabel": points.step_label[steps],
        "stepPoint": point_number[points.step_point[steps]],
        "rowPoint": point_number[row_point],
        "rowLabel": row_label,
        "rowCells": np.diff(first, append=cells.sum()),
        "cellStep": step_number[points.cell_step[cells]],
        "hidden": np.flatnonzero(points.hidden_from_seat(profile.game)[kept]),
    }
    return {name: array.tolist() for name, array in arrays.items()} | {
        "actions": points.labels,
        "infosets": [labels[infoset] for infoset in used],
        "outcomes": list(compress(outcome_names(profile.game, points), kept)),
        "secrets": disagreements,
    }
