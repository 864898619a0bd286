"""A name in the package stands for one thing, and importing it costs little."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import dualwalk as dw

PACKAGE = Path(dw.__file__).parent


def test_no_two_classes_share_a_name():
    modules = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    classes = (node for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []


def test_kernels_know_no_rule_by_name():
    texts = [path.read_text("utf-8") for path in (PACKAGE / "kernels").rglob("*.py")]
    assert len(texts) > 20
    assert re.findall("(?i)hinge|price|penalt", "".join(texts)) == []


def test_every_public_name_loads_and_a_star_brings_no_module():
    names = {}
    exec("from dualwalk import *", names)
    assert {"Problem", "Hinge", "judge", "InputError"} <= names.keys()
    assert all(callable(names[name]) for name in dw.__all__)
    assert callable(dw.gerrychain.bipartition_tree)


def test_the_commands_help_loads_neither_numpy_nor_jax():
    line = "import sys, dualwalk.cli.parser as p; p.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", line], text=True).split()
    assert "dualwalk.rules.hinge" in loaded
    assert {"numpy", "jax"}.isdisjoint(loaded)
