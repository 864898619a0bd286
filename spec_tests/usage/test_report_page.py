"""The report as a page: whole in itself, safe with any text, and sound in a real browser."""

import html
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import dualwalk as dw

HOSTILE = '<img src=x onerror="alert(1)"></title><script>alert(2)</script>{{7*7}} {0} $\\nope$ 区'


SIX_ELECTIONS = [(first, "REP") for first in ("the plan", "D1", "D2", "D3", "D4", "D5")]


def report_on(folder, districts, name="the plan", plans=400, is_alone=False, **asked):
    """Stored plans of a winding strip of squares, whose borders wander."""
    random, size = np.random.default_rng(districts), 4 * districts
    columns = {
        name: random.integers(1, 99, size),
        "REP": 50,
        "ALL": 100,
        "COUNTY": np.arange(size) // 6,
    }
    columns |= {f"D{shift}": np.roll(columns[name], shift) for shift in range(1, 6)}
    y, along = np.divmod(range(size), 28)
    x = np.where(y % 2, 27 - along, along)
    squares = shapely.box(x, y, x + 1, y + 1)
    graph = dw.from_geodataframe(geopandas.GeoDataFrame(columns, geometry=squares))
    borders = 4 * np.arange(1, districts) + random.integers(-1, 2, (plans, districts - 1))
    lines = (json.dumps(np.searchsorted(row, range(size), "right").tolist()) for row in borders)
    (path := folder / f"{districts}.jsonl").write_text("\n".join(lines))
    labels = [f"{name} {node // 4}" for node in range(size)]
    settings = {"votes": (name, "REP"), "group": (name, "ALL"), "counties": "COUNTY", **asked}
    judged = {name: labels} | ({} if is_alone else {"other": np.roll(labels, 1)})
    return dw.judge(graph, judged, ensemble=path, drawn_by="independent", epsilon=0.5, **settings)


def alts_in(page):
    return re.findall(r'<img [^>]*alt="([^"]*)"', page)


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        assert not any(name.startswith("on") for name, _ in attributes)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    report = report_on(tmp_path_factory.mktemp("page"), 4, HOSTILE, effective=50)
    return report, report.to_html()


def test_the_page_fetches_nothing_and_users_text_stays_text(hostile):
    page = Parsed(hostile[1])
    assert "script" not in page.tags
    assert len(page.addresses) > 10
    assert all(address.startswith("data:") for address in page.addresses)
    assert not re.search(r"url\(|@import", hostile[1])
    assert f"{HOSTILE} share" in page.text


def test_the_page_says_all_that_the_json_does(hostile):
    text, record = Parsed(hostile[1]).text, hostile[0].to_dict()
    assert record["converged"]
    assert "Not converged" not in text
    sentences = [finding for plan in record["plans"] for finding in plan["findings"]]
    sentences += [*record["law"]["text"], *record["ensemble"]["text"], record["scope"]]
    for expected in (*sentences, record["command"], record["graph"]["sha256"], "Polsby-Popper"):
        assert expected in text
    assert not re.search(
        "gerrymander|illegal|unconstitutional|unfair|deliberate|law allows", text, re.I
    )


def test_it_opens_with_the_verdicts_the_maps_and_one_table_of_both_plans(hostile):
    report, page = hostile
    front = page[page.index("<body>") : page.index("<h2>Findings")]
    assert front.index(">Partisan<") < front.index("<img") < front.index('class="summary')
    assert (front.count(">Shape</td>"), front.count('class="summary')) == (2, 1)
    rows = re.findall(r'<td class="ensemble">.*?</tr>', front, re.S)
    scores = [name for name in report.statistics if not re.search(r"_\d+$", name)]
    assert len(rows) == len(scores) + len(report.plans[0].rank_distances)
    assert all(row.count("<line") == row.count("±") == 2 for row in rows)
    assert sum(alt.startswith("Random plan") for alt in alts_in(page)) == 4


def test_elections_share_a_figure_and_only_unusual_shares_are_mapped(tmp_path):
    """The plan packs the two squares in which A does badly. B does as usual there."""
    size, random = 12, np.random.default_rng(1)
    columns = {
        "A": [10, 10, *range(80, 90)],
        "B": [51, 50, 50, 51, 50, 51, 50, 51, 40, 70, 35, 57],
        "C": 50,
    }
    squares = shapely.box(np.arange(size), 0, np.arange(size) + 1, 1)
    graph = dw.from_geodataframe(geopandas.GeoDataFrame(columns, geometry=squares))
    borders = random.integers((4, 8), (7, 11), (400, 2))
    lines = (json.dumps(np.searchsorted(row, range(size), "right").tolist()) for row in borders)
    (path := tmp_path / "plans.jsonl").write_text("\n".join(lines))
    plan = [0] * 2 + [1] * 7 + [2] * 3
    stored = {"ensemble": path, "drawn_by": "independent", "epsilon": 0.75, "effective": 50}
    report = dw.judge(graph, plan, votes=[("A", "C"), ("B", "C")], **stored)
    alts = alts_in(report.to_html())
    assert sum(alt.startswith("A histogram of seats") for alt in alts) == 1
    maps = [alt for alt in alts if alt.startswith("A map of")]
    assert all("A share" in alt for alt in maps)
    shown = [("this plan" in alt, "mean" in alt) for alt in maps]
    assert shown == [(True, False), (False, True), (True, True)]


def test_a_notebook_gets_the_same_page_every_time(hostile):
    assert html.unescape(re.search('srcdoc="([^"]*)"', hostile[0]._repr_html_())[1]) == hostile[1]


@pytest.mark.parametrize("flags", ["--max-steps 1", "--sampler smc --max-steps 2"])
def test_not_converged_comes_before_all_else(command, flags):
    line = "judge county.json --population TOTPOP --plan CD --epsilon 0.1 --seed 1"
    command(f"{line} {flags} --out r.html", 3)
    body = Path("r.html").read_text("utf-8").partition("<body>")[2]
    assert Parsed(body).text.strip().startswith("Not converged")
    assert body.index("What to try") < body.index("<h1>")


@pytest.mark.slow
@pytest.mark.parametrize("districts", [4, 14, pytest.param(203, marks=pytest.mark.soak)])
def test_a_browser_shows_and_prints_it_whole(tmp_path, browser, districts):
    report_on(tmp_path, districts, HOSTILE, plans=100).save(path := tmp_path / "report.html")
    page, events = browser.new_page(offline=True), []
    for kind in ("request", "dialog", "console", "pageerror"):
        page.on(kind, lambda event: events.append(getattr(event, "url", event)))
    page.goto(path.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [path.as_uri()]
    assert HOSTILE in page.inner_text("h1")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for media, width in (("screen", 1280), ("screen", 375), ("print", 657)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    pages = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
    assert 4 < pages < 20 + districts / 3


@pytest.mark.slow
@pytest.mark.parametrize("elections", [1, 6])
def test_the_table_fits_the_first_printed_page_and_a_phone(tmp_path, browser, elections):
    report = report_on(tmp_path, 4, is_alone=True, votes=SIX_ELECTIONS[:elections], effective=50)
    assert report.converged
    page = browser.new_page(offline=True, viewport={"width": 375, "height": 900})
    page.set_content(report.to_html())
    table = page.locator(".summary")
    assert table.bounding_box()["width"] <= 375 - 2 * 16
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 657, "height": 950})  # A4's width and Letter's height, inside.
    assert table.bounding_box()["y"] + table.bounding_box()["height"] <= 950
