"""Street maps, as people and their tools save them."""

import networkx
import pytest

from games import InputError, load
from games.formats.street_map import read_map

BOTH_WAYS = {("Mill", "Café"), ("Café", "Mill"), ("Café", "Quay"), ("Quay", "Café")}


def moves(tmp_path, content, name="map.txt"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    streets = read_map(path)
    return {(streets.places[a], streets.places[b]) for a, b in streets.moves}


@pytest.mark.parametrize(
    "content",
    [
        "Mill Café\nCafé Quay",
        "# a town\n\nMill   Café 2.5 # long\r\n\r\nCafé\tQuay {'length': 3, 'lit': True}\r\n",
        "Mill,Café\ncafé , Quay\n,\n",
        "My town;;\n\nLength;Source;TARGET\n1,5;Mill;Café\n2;Café;Quay\n".encode("cp1252"),
        'u\tv\tname\n"Mill"\tCafé\tHigh St\nCafé\tQuay\t\n'.encode("utf-16"),
        "\ufefffrom,to\rMill,Café\rfrom,to\rCafé,Quay\r",
        "Mill Café\nCafe\u0301 Quay\n",
        "Mill -- Café\nCafé <-> Quay\n",
    ],
)
def test_an_edge_list_is_read_however_it_was_saved(tmp_path, content):
    assert moves(tmp_path, content) == BOTH_WAYS


@pytest.mark.parametrize(
    "content", ["From,To,One-way\nMill,Café,\nCafé,Quay,TRUE\n", "Mill Café\nCafé -> Quay\n"]
)
def test_one_way_streets(tmp_path, content):
    assert moves(tmp_path, content) == BOTH_WAYS - {("Quay", "Café")}


def test_places_with_a_headers_names_are_places(tmp_path):
    assert moves(tmp_path, "u v\nv w\n") == {("u", "v"), ("v", "u"), ("v", "w"), ("w", "v")}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a b\nc\n", "line 2: a street needs two places"),
        ("a b\nb c d\n", "line 2: 'd' follows"),
        ("from,to,oneway\na,b,maybe\n", "line 2: oneway must be yes or no"),
        ("from,to\na,b\nb,#N/A\n", "line 3: a street needs two places"),
        ('a,b\n"b,c\n', "line 2: a quotation mark"),
        ("from,oneway\na,no\n", "line 1: the header must name both ends"),
        ("# nothing\n", "has no streets"),
        ("<graphml>\n<graph>\n</graphml>", "line 3: not valid XML"),
        (
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph><node id="a"/>'
            '<edge source="a" target="b"/></graph></graphml>',
            "ends at 'b'",
        ),
    ],
)
def test_a_bad_map_names_the_line_or_the_place(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        moves(tmp_path, content)


def test_graphml_keeps_directions_and_coordinates(tmp_path):
    graph = networkx.MultiDiGraph([(11, 12), (12, 11), (12, 13), (12, 13)], crs="epsg:4326")
    for place in graph:
        graph.nodes[place].update(x=f"4.{place}", y="52.0")  # strings, as OSMnx saves them
    networkx.write_graphml(graph, path := tmp_path / "Town.graphml")
    streets = read_map(path)
    assert streets == (["11", "12", "13"], {(0, 1), (1, 0), (1, 2)}, streets.positions)
    assert streets.positions[2] == (4.13, 52.0)


@pytest.mark.parametrize("write", [networkx.write_edgelist, networkx.write_graphml])
def test_a_saved_grid_has_the_grids_plans(tmp_path, write):
    write(networkx.grid_2d_graph(3, 3), path := tmp_path / "Grid")
    saved = load(f"network:graph={path},starts=(0,0)-(2, 2),fugitive=(1,1),exits=(0,2),steps=3")
    grid = load("network:side=3,exits=r0c2,steps=3")
    for seat in (1, 2, 3):
        assert len([*saved.oracles.all_plans(seat)]) == len([*grid.oracles.all_plans(seat)])
    assert load(saved.name).fingerprint == saved.fingerprint


def test_a_name_may_hold_hyphens_and_a_wrong_one_gets_a_hint(tmp_path):
    (path := tmp_path / "map.csv").write_text("Saint-Denis,Bank\nBank,Quay\nSaint,Quay\n")
    game = f"network:graph={path},starts=saint-denis-Saint,fugitive=Bank,exits="
    assert load(game + "Quay").oracles.starts == ["Saint-Denis", "Saint", "Bank"]
    with pytest.raises(InputError, match="unknown place 'Quai'; did you mean 'Quay'"):
        load(game + "Quai")
