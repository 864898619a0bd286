"""The manual's examples run, and its names and links are real."""

import re
from glob import glob

import pytest

import dualwalk as dw
import dualwalk_reference as ref
from dualwalk.cli.parser import SUMMARIES, build_parser

from ..support import ROOT

PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.M | re.S)


def text_of(name):
    return PAGES[name].read_text("utf-8")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name == "README.md" else [pytest.mark.slow])
        for name in PAGES
        if EXAMPLE.search(text_of(name))
    ],
)
def test_the_examples_run_in_order(command, folder, name):
    names = {}
    for kind, example in EXAMPLE.findall(text_of(name)):
        if kind == "python":
            exec(compile(example, name, "exec"), names)
            continue
        for line in example.splitlines():
            expanded = re.sub(r"\S*\*\S*", lambda word: " ".join(sorted(glob(word[0]))), line)  # noqa: PTH207
            command(expanded.removeprefix("$ dualwalk "))
            assert all(
                (folder / file).stat().st_size for file in re.findall(r"--(?:out|plot) (\S+)", line)
            )


def test_the_readmes_first_command_splits_a_grid_and_leaves_no_file(command, folder):
    assert "splits/s" in command(re.search(r"&& \.venv/bin/dualwalk (.*)", text_of("README.md"))[1])
    assert [path.name for path in folder.iterdir()] == ["county.json"]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, section in re.findall(r"\]\((?!http)([^)#]+)(?:#([^)]+))?\)", text_of(name)):
        assert (PAGES[name].parent / file).exists()
        if section:
            titles = re.findall(r"^#+ (.*)", (PAGES[name].parent / file).read_text("utf-8"), re.M)
            assert section in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
            ]


def test_every_public_name_and_flag_is_in_the_manual(capsys):
    assert [name for name in dw.__all__ if not re.search(rf"`{name}\b", text_of("api.md"))] == []
    for subcommand in SUMMARIES:
        with pytest.raises(SystemExit):
            build_parser().parse_args([subcommand, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.M))
    assert flags == set(re.findall(r"`(--[a-z-]+)`", text_of("command.md")))


def test_every_public_name_of_the_reference_is_on_its_page():
    names = (*ref.__all__, *ref.oracles.__all__, *ref.lattices.__all__)
    assert [
        name for name in names if not re.search(rf"(`|ref\.){name}\b", text_of("reference.md"))
    ] == []


def test_every_statement_in_the_table_has_the_test_that_it_names():
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("*_tests/**/test_*.py"))
    named = re.findall(
        r"`((?:theorem|lemma|proposition|definition|modification)_[\d_]+)`", text_of("evidence.md")
    )
    assert len(named) > 20
    assert [name for name in named if f"def test_{name}_" not in tests] == []
