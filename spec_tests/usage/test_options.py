"""An error names an option as its reader gives it: as a flag, or as an argument in Python."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import dualwalk as dw
from dualwalk.cli.parser import SUMMARIES, build_parser
from dualwalk.options import ARGUMENTS, flag

# These are the command, and the reports that cite it.
MAY_NAME_FLAGS = {"cli", "verify", "reports"}


def library_nodes():
    package = Path(dw.__file__).parent
    for path in package.rglob("*.py"):
        if MAY_NAME_FLAGS.isdisjoint(path.relative_to(package).parts):
            yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_the_library_spells_out_no_flag():
    nodes = list(library_nodes())
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [
        node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings
    ]
    assert [text for text in texts if re.search(r"(^|[ (])--[a-z]", str(text))] == []


def test_every_option_that_is_named_is_both_a_flag_and_an_argument(capsys):
    names = {
        node.args[0].value
        for node in library_nodes()
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"
        if isinstance(node.args[0], ast.Constant)
    }
    calls = (
        dw.read_graph,
        dw.read_plan,
        dw.Repairs,
        dw.Problem,
        dw.chain,
        dw.smc,
        dw.judge,
        dw.split,
        dw.optimize,
    )
    arguments = {name for call in calls for name in inspect.signature(call).parameters}
    parser = build_parser()
    for name in SUMMARIES:
        with pytest.raises(SystemExit):
            parser.parse_args([name, "--help"])
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out))
    assert len(names) > 20
    assert {name for name in names if ARGUMENTS.get(name, name) not in arguments} == set()
    assert set(map(flag, names)) - flags == set()


def test_one_refusal_has_the_words_of_whoever_asked(command):
    assert "--population TOTPOP" in command("split county.json", code=1)
    with pytest.raises(dw.InputError, match="population='TOTPOP'"):
        dw.read_graph("county.json")
