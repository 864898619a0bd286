"""Turning the rules on tallies into one function that kernels can run: a district's energy.

It is traced by JAX once, and checked. Kernels then know it by a hash of what it computes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from hashlib import sha256
from operator import add
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Literal, jaxpr_as_fun
from numpy.typing import NDArray

from ..district_statistics.tallies import tally_capacity
from ..errors import DualwalkError, InputError, some
from ..kernels.arrays import each, get, put
from ..lowering import native
from ..lowering.jaxprs import unrestricted
from ..lowering.settings import cpu_settings
from ..rules.base import Rule, TallyRule
from ..rules.table import of_kind
from ..tables.padding import scalar

BLOCK_ROWS = 256  # Districts in one call, so that only one shape is compiled.


def _evaluate(rule: TallyRule, names: tuple[str, ...], sums: Array) -> Array:
    """Call a rule on one district's sums, and check that it returns one real number."""
    given = rule.columns or names
    try:
        returned = rule.energy({name: sums[names.index(name)] for name in given})
    except KeyError as error:
        listed = f"which has {some(map(repr, given))}" if given else "which is empty"
        raise InputError(
            f"the penalty reads {error}; add that column to tally, {listed}"
        ) from error
    if returned is None:
        raise InputError("the penalty must return one number for a district, but it returned None")
    if (value := jnp.asarray(returned)).shape != () or jnp.iscomplexobj(value):
        raise InputError(
            "the penalty must return one real number for a district, not an array of "
            f"{value.dtype} with the shape {value.shape}"
        )
    return value.astype(jnp.float64)


def _is_key(constant: Any) -> bool:
    """Say whether a constant is a JAX random key, which NumPy cannot hold."""
    return bool(jnp.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key))


def _constants(program: Any) -> Iterator[Any]:
    """Yield the arrays that a program reads, and those of each program inside it."""
    yield from getattr(program, "consts", ())
    for equation in program.eqns:
        yield from (atom.val for atom in equation.invars if isinstance(atom, Literal))
        for option in jax.tree.leaves(equation.params):
            if hasattr(option, "eqns"):
                yield from _constants(option)


def _program_text(program: Any) -> str:
    """Return the text of the lowered program, and a hash of the constants, which it may omit."""
    sums = jax.ShapeDtypeStruct(program.in_avals[0].shape, np.float64)  # type: ignore[no-untyped-call]
    text = jax.jit(lambda row: jaxpr_as_fun(program)(row)).lower(sums).as_text()
    arrays = (
        jax.random.key_data(const) if _is_key(const) else const for const in _constants(program)
    )
    with jax.ensure_compile_time_eval():
        return text + sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest()


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()


def _traced(rules: Sequence[TallyRule], names: tuple[str, ...]) -> tuple[Any, str]:
    """Trace the sum of some rules, and return its program and digest, if a kernel can run it."""

    def total(row: Array) -> Any:  # It is new each time, so JAX has no older trace of it.
        return reduce(add, (_evaluate(rule, names, row) for rule in rules))

    sums = jax.ShapeDtypeStruct((tally_capacity(len(names)),), np.float64)  # type: ignore[no-untyped-call]
    with cpu_settings():
        try:
            program = jax.make_jaxpr(total)(sums)
            copies = [const if _is_key(const) else np.array(const) for const in program.consts]
            program = type(program)(program.jaxpr, copies)
            text = _program_text(program)
        except DualwalkError:
            raise
        except Exception as error:
            raise InputError(
                f"JAX cannot trace the penalty, which raised {type(error).__name__}: "
                f"{str(error).partition(chr(10))[0]}\nIt gets a dict of one district's tallies. "
                "Write it with jax.numpy: jnp.where for `if`, & and | for `and` and `or`, "
                "jnp.maximum for max, and nothing from math or numpy"
            ) from error
    if re.search(r"custom_call @\w*callback", text):
        raise InputError("the penalty calls back into Python, which a kernel cannot do")
    return program, _digest(text)


class Energy:
    """A function from a district's tallies to its energy, as it was when this was made.

    Two are equal if they trace to the same program. `names` are the tallied columns, in the order
    in which its methods take their sums.
    """

    def __init__(self, rules: Sequence[TallyRule], names: Iterable[str]) -> None:
        self._rules, self.names = rules, tuple(names)
        self._program, self._digest = _traced(rules, self.names)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Energy) and self._digest == other._digest

    def __repr__(self) -> str:
        return f"Energy({self._digest})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_program": None}

    def ready(self) -> "Energy":
        """Return this energy, once it has its program.

        The program is not pickled, so in another process the function is traced again, and must
        come out the same.
        """
        if self._program is None:
            program, digest = _traced(self._rules, self.names)
            if digest != self._digest:
                raise InputError(
                    "the penalty is not the same function on a worker as it was here. Give the "
                    "workers the same JAX and the same modules, and change no value that it reads"
                )
            self._program = program
        return self

    def __call__(self, sums: Array) -> Array:
        """Return one district's energy, inside a kernel that is being traced.

        Arrays that a jitted helper of the function reads could not be copied, so this checks that
        they have not changed.
        """
        if _digest(_program_text(self._program)) != self._digest:
            raise InputError("an array that the penalty reads was changed after the call; copy it")
        value: Array = unrestricted(jaxpr_as_fun(self._program))(sums)[0]
        return value

    def of(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each district's energy, from a row of sums for each.

        A value does not depend on the rows beside it.
        """
        values, block = np.empty(len(sums)), np.zeros((BLOCK_ROWS, tally_capacity(len(self.names))))
        for first in range(0, len(sums), BLOCK_ROWS):
            size = len(rows := sums[first : first + BLOCK_ROWS])
            block[:size, : len(self.names)] = rows
            found = native.call(_one_by_one, block, scalar(size), energy=self.ready())
            values[first : first + size] = found[:size]
        return values

    def checked(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the same as `of`, but raise `InputError` if any energy is faulty."""
        values = self.of(sums)
        if (faulty := np.flatnonzero(is_faulty(values))).size:
            raise self.fault(sums[faulty[0]])
        return values

    def fault(self, sums: NDArray[np.float64]) -> InputError:
        """Return the error to raise for a district with these sums, whose energy is faulty."""
        sums = sums[: len(self.names)]
        value = "minus infinity" if self.of(sums[None])[0] == -np.inf else "NaN"
        listed = some(
            f"{name} = {total:,.10g}" for name, total in zip(self.names, sums, strict=True)
        )
        district = f"a district with {listed}" if listed else "a district"
        return InputError(
            f"the penalty is {value} for {district}. It must be "
            "a number, or infinity to forbid the district. Guard any division or root with "
            "jnp.where, and do not multiply infinity by 0"
        )


def energy_of(rules: Iterable[Rule], names: Iterable[str]) -> Energy | None:
    """Return the sum of any rules on tallies. `names` are all the columns that are tallied."""
    return Energy(on_tallies, names) if (on_tallies := of_kind(TallyRule, rules)) else None


def is_faulty(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the energies that are NaN or minus infinity."""
    return ~(values > -np.inf)


@partial(jax.jit, static_argnames="energy")
def _one_by_one(sums: Array, size: Array, *, energy: Energy) -> Array:
    """Apply an energy to each of the first `size` rows, just as the other kernels do."""
    blank = jnp.zeros(len(sums), jnp.float64)
    return each(size, lambda row, values: put(values, row, energy(get(sums, row))), blank)
