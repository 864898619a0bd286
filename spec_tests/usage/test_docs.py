"""The manual's examples run and print what it shows, and its names and links are real."""

import re
import shutil
import subprocess
import sys
from glob import glob
from importlib.metadata import version
from pathlib import Path

import pytest

import dualwalk as dw
import dualwalk.gerrychain
import dualwalk_reference as ref
from dualwalk.cli.parser import SUMMARIES, build_parser

from ..support import ROOT, data_file
from .manual import EXAMPLE, GLOSSARY, PAGES, anchor, first_use, is_linked, terms, text_of

MINNESOTA = "MN_16.zip"
FLAGS_OF_OTHER_PROGRAMS = {
    *("--only", "--states", "--pythons", "--hour"),  # The benchmark.
    *("--check", "--strict", "--hypothesis-profile", "--hypothesis-show-statistics"),
}
LONG_ON_MINNESOTA = ("docs/guides/judge.md", "docs/guides/plans.md", "docs/guides/verify.md")


def examples_in(name, *, of_minnesota):
    """A page's examples that need the tutorial's download, or else those that need no file."""
    examples = EXAMPLE.findall(text_of(name))
    return [example for example in examples if (MINNESOTA in example[1]) == of_minnesota]


def run_in_order(examples, command):
    """Run the examples. A Python one that opens with a file's name is saved under that name."""
    names = {}
    for kind, example in examples:
        if kind == "console":
            for session in re.split(r"^\$ dualwalk ", example.replace("\\\n", ""), flags=re.M)[1:]:
                check_session(*session.splitlines(), command=command)
        elif file := re.match(r"# (\w+\.py)\n", example):
            Path(file[1]).write_text(example)
        else:
            exec(compile(example, "example", "exec"), names)


def check_session(line, *shown, command):
    expanded = re.sub(r"\S*\*\S*", lambda word: " ".join(sorted(glob(word[0]))), line)  # noqa: PTH207
    printed = command(expanded).replace("\N{NO-BREAK SPACE}", " ").splitlines()
    assert [row for row in shown if row not in (*printed, "...")] == []
    for file in map(Path, re.findall(r"--(?:out|plot) (\S+)", line)):
        assert (file if file.exists() else file.with_stem(f"{file.stem}-0")).stat().st_size


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name == "README.md" else [pytest.mark.slow])
        for name in PAGES
        if examples_in(name, of_minnesota=False)
    ],
)
def test_the_examples_run_in_order(command, name):
    run_in_order(examples_in(name, of_minnesota=False), command)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.soak] if name in LONG_ON_MINNESOTA else [])
        for name in PAGES
        if examples_in(name, of_minnesota=True)
    ],
)
def test_the_examples_on_minnesota_run_in_order(command, folder, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    shutil.copy(data_file(MINNESOTA), folder)
    run_in_order(examples_in(name, of_minnesota=True), command)


def test_the_readmes_first_command_splits_a_grid_and_leaves_no_file(command, folder):
    assert "splits/s" in command(re.search(r"&& \.venv/bin/dualwalk (.*)", text_of("README.md"))[1])
    assert [path.name for path in folder.iterdir()] == ["county.json"]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, section in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", text_of(name)):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists()
        if section:
            assert section in map(anchor, re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M))


@pytest.mark.parametrize("name", sorted(PAGES.keys() - {GLOSSARY}))
def test_the_first_use_of_each_term_links_to_the_glossary(name):
    text = text_of(name)
    uses = {term: first_use(term, text) for term in terms()}
    assert any(uses.values())
    assert [term for term, use in uses.items() if use and not is_linked(term, text, use)] == []


def test_the_api_reference_has_exactly_the_public_names():
    modules = (dw, dualwalk.gerrychain, ref, ref.oracles, ref.lattices)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    pages = text_of("docs/reference/dualwalk.md") + text_of("docs/reference/dualwalk_reference.md")
    listed = set(re.findall(r"^\.\. auto(?:function|class|exception|data):: ([\w.]+)", pages, re.M))
    assert listed == public - {module.__name__ for module in modules}


def test_every_command_is_in_the_manual_and_every_flag_there_is_real(capsys):
    for subcommand in SUMMARIES:
        assert f"dualwalk {subcommand} --help" in text_of("docs/reference/command.md")
        with pytest.raises(SystemExit):
            build_parser().parse_args([subcommand, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.M))
    named = {flag for name in PAGES for flag in re.findall(r"--[a-z][a-z-]*", text_of(name))}
    assert named - FLAGS_OF_OTHER_PROGRAMS - {"--help", "--version"} <= flags


def test_the_package_and_the_command_have_one_version(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["--version"])
    assert capsys.readouterr().out.split() == ["dualwalk", version("dualwalk")]


def test_the_benchmark_starts():
    """It imports what is not public, and nothing else runs it."""
    line = "import accelerated.benchmarks.on_a_card, accelerated.benchmarks.__main__"
    done = subprocess.run([sys.executable, "-c", line], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_statement_in_the_table_has_the_test_that_it_names():
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("*_tests/**/test_*.py"))
    named = re.findall(
        r"`((?:theorem|lemma|proposition|definition|modification)_[\d_]+)`",
        text_of("docs/reference/paper.md"),
    )
    assert len(named) > 20
    assert [name for name in named if f"def test_{name}_" not in tests] == []
