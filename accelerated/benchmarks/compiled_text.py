"""Reading XLA's optimized HLO, to find what is done inside loops."""

import math
import re
from collections import Counter

CALLEE = re.compile(r"(?:calls|to_apply|body|condition)=%?([\w.\-]+)")
LOOP_PART = re.compile(r"(?:body|condition)=%?([\w.\-]+)")
RESULT = re.compile(r"\s*(ROOT )?%?[\w.\-]+ = \w+\[([\d,]*)\]\S* ([\w\-]+)\(")
BODY = re.compile(r"body=%?([\w.\-]+)")
OPERATION = re.compile(r"[\]})] ([a-z][\w\-]*)\(")
TRIPS = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
LABEL = re.compile(r"loop_at_[\d_]+")
ONCE = "once"
FREE = ("bitcast", "constant", "get-tuple-element", "parameter", "tuple")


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


def launches_by_label(text):
    """The launches in one pass of each labelled loop, and under ONCE those outside of any.

    A loop of known length counts towards the loop around it. Any other must have a label.
    """
    bodies, launches = computations(text), Counter()

    def count(name, label, repeats):
        for line in bodies[name].splitlines():
            operation = OPERATION.search(line)[1]
            assert operation != "conditional", "a branch's launches cannot be counted"
            if operation == "while" and (trips := TRIPS.search(line)):
                count(BODY.search(line)[1], label, repeats * int(trips[1]))
            elif operation == "while":
                for part in LOOP_PART.findall(line):
                    count(part, LABEL.findall(line)[-1], 1)
            elif operation == "call":
                count(CALLEE.search(line)[1], label, repeats)
            elif operation not in FREE:
                launches[label] += repeats

    count(re.search(r"^ENTRY %?([\w.\-]+)", text, re.M)[1], ONCE, 1)
    return launches
