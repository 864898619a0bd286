"""Populations and tallies are read by one rule: rightly, or not at all."""

import csv
import json
import re
from pathlib import Path

import networkx as nx
import pytest

import dualwalk as dw

pytestmark = pytest.mark.usefixtures("folder")

IDS = ["37001", "37003", "37005", "37007"]


def table(delimiter, **columns):
    Path("e.csv").write_text("37001,37003\n37003,37005\n37005,37007\n")
    with Path("d.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [["GEOID", *columns], *zip(IDS, *columns.values(), strict=True)]
        )


def as_population(**options):
    graph = dw.read_graph("e.csv", "N", data="d.csv", **options)
    return (graph.weights * graph.resolution).tolist()


def as_tally(**options):
    graph = dw.read_graph("e.csv", data="d.csv", **options)
    (step,) = dw.chain(graph, [1, 2, 3, 4], 1, tally="N", engine="reference")
    return step.tallies["N"].tolist()


either_way = pytest.mark.parametrize("read", [as_population, as_tally])


@either_way
@pytest.mark.parametrize(
    ("delimiter", "cells", "numbers"),
    [
        (",", "1,200 900 7 0", [1200, 900, 7, 0]),
        (",", "1.200 0.125 7 0", [1.2, 0.125, 7, 0]),
        (";", "1.200 12.5 7 0", [1.2, 12.5, 7, 0]),
        (";", "100,125 12,5 7 0", [100.125, 12.5, 7, 0]),
        (";", "1.200 1.234,5 7 0", [1200, 1234.5, 7, 0]),
        (";", "1.200 1.234.567 7 0", [1200, 1_234_567, 7, 0]),
        (";", "1,200 1,234,567 1'000 1e3", [1200, 1_234_567, 1000, 1000]),
    ],
)
def test_a_column_that_one_mark_fits_is_read_by_it(read, delimiter, cells, numbers):
    table(delimiter, N=cells.split())
    assert read() == pytest.approx(numbers)


@either_way
@pytest.mark.parametrize(
    ("delimiter", "cells", "by_point", "by_comma"),
    [
        (";", "100,125 400,375 7 0", [100_125, 400_375, 7, 0], [100.125, 400.375, 7, 0]),
        (";", "1.200 1.800 2.000 3.100", [1.2, 1.8, 2, 3.1], [1200, 1800, 2000, 3100]),
        (",", "1.200 1.800 900 700", [1.2, 1.8, 900, 700], [1200, 1800, 900, 700]),
        (",", "1.201 1.802 903 704", [1.201, 1.802, 903, 704], [1201, 1802, 903, 704]),
        (",", "1.200 1.800 2.000 3.125", [1.2, 1.8, 2, 3.125], [1200, 1800, 2000, 3125]),
        ("\t", "1,125 4,375 7,000 0", [1125, 4375, 7000, 0], [1.125, 4.375, 7, 0]),
        ("\t", "1,200 900 7 0", [1200, 900, 7, 0], [1.2, 900, 7, 0]),
        (",", "1.000 2.000 9.000 0", [1, 2, 9, 0], [1000, 2000, 9000, 0]),
        ("\t", "1.000 2.000 900 700", [1, 2, 900, 700], [1000, 2000, 900, 700]),
    ],
)
def test_a_column_that_both_fit_is_asked_about(read, delimiter, cells, by_point, by_comma):
    table(delimiter, N=cells.split())
    with pytest.raises(
        dw.InputError, match=r"'N'.* thousands.*(?=.*decimal='point').*decimal='comma'"
    ):
        read()
    assert read(decimal="point") == pytest.approx(by_point)
    assert read(decimal="comma") == pytest.approx(by_comma)


@pytest.mark.parametrize(
    ("others", "is_shown"),
    [(["1,470", "110"], True), (["1,470", "110,000"], False), (["1,471", "110"], False)],
)
def test_one_column_of_a_graph_may_show_that_its_commas_mark_thousands(others, is_shown):
    network = nx.path_graph(2)
    for name, cells in (("N", ["1,469", "58"]), ("OTHER", others)):
        nx.set_node_attributes(network, dict(enumerate(cells)), name)
    if is_shown:
        assert dw.from_networkx(network, "N").weights.tolist() == [1469, 58]
    else:
        with pytest.raises(dw.InputError, match="decimal='point'"):
            dw.from_networkx(network, "N")
    assert dw.from_networkx(network, "N", decimal="point").weights.tolist() == [1469, 58]
    assert dw.from_networkx(network, "N", decimal="comma").weights.tolist() == [1469, 58_000]


def test_a_fine_resolution_says_that_a_point_is_decimal():
    table(",", N=["1.200", "1.800", "2.000", "3.125"])
    with pytest.raises(dw.InputError, match=r"'1\.200'.* thousands"):
        as_population()
    assert as_population(resolution=0.001) == pytest.approx([1.2, 1.8, 2, 3.125])


@either_way
def test_a_decimal_comma_between_commas_must_be_stated(read):
    table(",", N=["1,200", "12,5", "7", "0"])
    with pytest.raises(dw.InputError, match=r"'37003' \('12,5'\).*decimal='comma'"):
        read()
    assert read(decimal="comma") == pytest.approx([1.2, 12.5, 7, 0])


@either_way
@pytest.mark.parametrize(
    "cells", ["5 -999 7 0", "5 -999 -888 0", "5 -1 -1 3", "5 -1 -2 3", "5 -40 7 0"]
)
def test_a_negative_count_is_refused_by_node(read, cells):
    table(",", N=cells.split())
    with pytest.raises(dw.InputError, match=r"'N' .*negative.*: '37003' \(-"):
        read()


@pytest.mark.parametrize("margins", [[5, -12, -99, 3], [1, -1, -1, 0]])
def test_a_margin_is_tallied_with_its_signs(caplog, margins):
    table(",", N=margins)
    assert as_tally() == margins
    assert "summed with its signs" in caplog.text


def test_coordinates_may_have_decimal_commas():
    table(";", lon=["-92,981", "-92,5", "-92,1", "-91,0"], lat=["42,041"] * 4)
    Path("e.csv").write_text("37001,37003\n37003,37005\n")
    graph = dw.read_graph("e.csv", data="d.csv", repairs=dw.Repairs(join_islands=True))
    assert graph.added_edges == (("37007", "37005"),)


def test_the_summary_and_the_record_say_which_reading_was_taken(command):
    table(";", N=["100,125", "400,375", "200,25", "300,25"])
    printed = command("split e.csv --data d.csv --population N --engine reference --out o.csv")
    assert "1,001.000 in N" in printed
    assert re.search(r"numbers +N .*decimal comma", printed)
    notes = json.loads(Path("o.csv.run.json").read_text())["notes"]
    (text,) = (note["text"] for note in notes if note["topic"] == "numbers")
    assert re.search("N .*decimal comma", text)
