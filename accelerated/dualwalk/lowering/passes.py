"""Passes that rewrite a program in place, and change none of its results."""

from collections import defaultdict
from itertools import compress

from .program import UPDATES, Block, Operation, Value


def _record_needs(block: Block, needs: dict[Value, list[Value]]) -> None:
    """Record, for each value that a block makes, the values that it is made from."""
    for operation in block.operations:
        for inner in operation.blocks:
            _record_needs(inner, needs)
        for place, output in enumerate(operation.outputs):
            if operation.name == "while":
                test, body = operation.blocks
                needs[output] = [state := body.parameters[place]]
                needs[state] = [operation.inputs[place], body.results[place], *test.results]
            else:
                results = (branch.results[place] for branch in operation.blocks)
                needs[output] = [*operation.inputs, *results]


def _keep_only(block: Block, live: set[Value]) -> None:
    block.operations = [each for each in block.operations if not live.isdisjoint(each.outputs)]
    for operation in block.operations:
        if operation.name == "while":
            test, body = operation.blocks
            is_kept = [state in live for state in body.parameters]
            test.parameters = body.parameters = list(compress(body.parameters, is_kept))
            operation.inputs = list(compress(operation.inputs, is_kept))
            operation.outputs = list(compress(operation.outputs, is_kept))
            body.results = list(compress(body.results, is_kept))
        elif operation.name == "cond":
            is_kept = [output in live for output in operation.outputs]
            operation.outputs = list(compress(operation.outputs, is_kept))
            for branch in operation.blocks:
                branch.results = list(compress(branch.results, is_kept))
        for inner in operation.blocks:
            _keep_only(inner, live)


def drop_dead(program: Block) -> None:
    """Drop the operations, and the parts of loops' states, on which no result depends."""
    needs: dict[Value, list[Value]] = {}
    _record_needs(program, needs)
    live, unvisited = set[Value](), list(program.results)
    while unvisited:
        if (value := unvisited.pop()) not in live:
            live.add(value)
            unvisited += needs.get(value, [])
    _keep_only(program, live)


def _overwritten(operation: Operation) -> set[Value]:
    """Return the values whose buffers an operation would take for its outputs."""
    if operation.name == "cond":
        inside = (inner for branch in operation.blocks for inner in branch.operations)
        results = (branch.results for branch in operation.blocks)
        return set[Value]().union(*map(_overwritten, inside), *results) & operation.captured
    if operation.name == "while":
        return set(operation.inputs)
    return set(operation.inputs[:1] if operation.name in UPDATES else [])


def read_before_writing(block: Block) -> None:
    """Move each read of an array before the update of that array, unless it needs the update."""
    before: dict[Operation, set[Operation]] = {}  # All that an operation needs, and itself.
    readers: defaultdict[Value, list[Operation]] = defaultdict(list)
    for operation in block.operations:
        makers = {value.maker for value in operation.uses}
        before[operation] = {operation}.union(*(before[each] for each in makers if each in before))
        for array in operation.reads:
            readers[array].append(operation)
        for inner in operation.blocks:
            read_before_writing(inner)
    position = {operation: place for place, operation in enumerate(block.operations)}
    ordered: dict[Operation, None] = {}

    def place(operation: Operation, waiting: set[Operation]) -> None:
        """Place an operation whose inputs are ready. Those `waiting` are to come after it."""
        if operation in ordered:
            return
        waiting = waiting | {operation}
        rivals = {reader for array in _overwritten(operation) for reader in readers[array]}
        movable = (before[reader] for reader in rivals if before[reader].isdisjoint(waiting))
        for earlier in sorted(set[Operation]().union(*movable), key=position.__getitem__):
            place(earlier, waiting)
        ordered[operation] = None

    for operation in block.operations:
        place(operation, set())
    block.operations = list(ordered)
