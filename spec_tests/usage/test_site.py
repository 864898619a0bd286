"""The manual as a site: it builds strictly, and works in a real browser with no network."""

import shutil
import subprocess
import sys

import pytest

import dualwalk as dw
import dualwalk_reference as ref

from ..support import ROOT

pytestmark = pytest.mark.slow


def build(source, site):
    pytest.importorskip("myst_parser", reason="the docs extra is not installed")
    line = [sys.executable, "-m", "sphinx", "-W", "--quiet", source, site]
    return subprocess.run(line, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    built = build(ROOT / "docs", folder := tmp_path_factory.mktemp("site"))
    assert built.returncode == 0, built.stderr
    return folder


def test_the_site_needs_no_network_and_has_its_formulas_names_and_search(site, browser):
    page, requests = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: requests.append(request.url))

    page.goto((site / "explanation/laws.html").as_uri())
    assert page.locator("math[display=block] mi").first.text_content() == "π"
    assert page.evaluate("document.fonts.ready.then(all => [...all][0].status)") == "loaded"
    assert "$" not in page.locator("article").inner_text()

    page.goto((site / "reference/command.html").as_uri())
    assert "--split-price COLUMN PRICE" in page.locator("#judge").inner_text()

    for module in (dw, ref):
        page.goto((site / f"reference/{module.__name__}.html").as_uri())
        for name in set(module.__all__) - {"lattices", "oracles"}:
            assert page.locator(f'[id="{module.__name__}.{name}"] + dd').inner_text().strip()

    page.goto((site / "search.html").as_uri() + "?q=crosswalk")
    page.locator("#search-results a", has_text="Load your own map").first.wait_for()
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def test_a_broken_link_fails_the_build(tmp_path):
    shutil.copy(ROOT / "docs/conf.py", tmp_path)
    (tmp_path / "_static").mkdir()
    (tmp_path / "index.md").write_text("# A\n\n[page](absent.md) and [section](index.md#gone)\n")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode == 1
    assert "absent.md" in built.stderr
    assert "gone" in built.stderr
