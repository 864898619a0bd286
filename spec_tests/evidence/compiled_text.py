"""Reading XLA's optimized HLO, to find what is done inside loops."""

import math
import re

CALLEE = re.compile(r"(?:calls|to_apply|body|condition)=%?([\w.\-]+)")
LOOP_PART = re.compile(r"(?:body|condition)=%?([\w.\-]+)")
RESULT = re.compile(r"\s*(ROOT )?%?[\w.\-]+ = \w+\[([\d,]*)\]\S* ([\w\-]+)\(")


def computations(text):
    found = re.finditer(r"^(?:ENTRY )?%?([\w.\-]+) \(.*?\{\n(.*?)^\}", text, re.M | re.S)
    return {match[1]: match[2] for match in found}


def inside_loops(text):
    """The computations that some loop runs, by name."""
    bodies = computations(text)
    reached = list(dict.fromkeys(LOOP_PART.findall(text)))
    for name in reached:
        reached.extend(set(CALLEE.findall(bodies[name])).difference(reached))
    return {name: bodies[name] for name in reached}


def copies_in_loops(text, least):
    """The lines in loops that copy an array of at least `least` elements."""
    return [
        f"{name}: {line.strip()[:120]}"
        for name, body in inside_loops(text).items()
        for line in body.splitlines()
        if (match := RESULT.match(line))
        and match[3] == "copy"
        and math.prod(int(side) for side in match[2].split(",") if side) >= least
    ]
