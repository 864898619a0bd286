"""Turning the rules on tallies and outlines into one function for kernels: a district's energy.

It is traced by JAX once, and checked. Kernels then know it by a hash of what it computes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from hashlib import sha256
from operator import add
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from attrs import evolve
from jax import Array
from jax.extend.core import Literal, jaxpr_as_fun
from numpy.typing import NDArray

from ..district_statistics.tallies import tally_capacity
from ..errors import DualwalkError, InputError, some
from ..kernels.arrays import each, get, put
from ..lowering import native
from ..lowering.jaxprs import unrestricted
from ..lowering.settings import cpu_settings
from ..rules.base import Condition, OutlineRule, Rule, TallyRule
from ..rules.table import of_kind
from ..tables.padding import scalar

DistrictRule: TypeAlias = TallyRule | OutlineRule

BLOCK_ROWS = 256  # Districts in one call, so that only one shape is compiled.


def _evaluate(rule: DistrictRule, names: tuple[str, ...], noun: str, sums: Array) -> Array:
    """Call a rule on one district's sums, and check that it returns one real number."""
    if isinstance(rule, OutlineRule):
        return jnp.asarray(rule.energy(sums[len(names)], sums[len(names) + 1]))
    given = rule.columns or names
    try:
        returned = rule.energy({name: sums[names.index(name)] for name in given})
    except KeyError as error:
        listed = f"which has {some(map(repr, given))}" if given else "which is empty"
        raise InputError(f"the {noun} reads {error}; add that column to tally, {listed}") from error
    if returned is None:
        raise InputError(f"the {noun} must return one number for a district, but it returned None")
    if (value := jnp.asarray(returned)).shape != () or jnp.iscomplexobj(value):
        raise InputError(
            f"the {noun} must return one real number for a district, not an array of "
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


def _traced(
    rules: Sequence[DistrictRule], names: tuple[str, ...], width: int, noun: str
) -> tuple[Any, str]:
    """Trace the sum of some rules, and return its program and digest, if a kernel can run it."""

    def total(row: Array) -> Any:  # It is new each time, so JAX has no older trace of it.
        return reduce(add, (_evaluate(rule, names, noun, row) for rule in rules))

    sums = jax.ShapeDtypeStruct((tally_capacity(width),), np.float64)  # type: ignore[no-untyped-call]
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
                f"JAX cannot trace the {noun}, which raised {type(error).__name__}: "
                f"{str(error).partition(chr(10))[0]}\nIt gets a dict of one district's tallies. "
                "Write it with jax.numpy: jnp.where for `if`, & and | for `and` and `or`, "
                "jnp.maximum for max, and nothing from math or numpy"
            ) from error
    if re.search(r"custom_call @\w*callback", text):
        raise InputError(f"the {noun} calls back into Python, which a kernel cannot do")
    return program, _digest(text)


class Energy:
    """A function from a district's tallies to its energy, as it was when this was made.

    Two are equal if they trace to the same program, and their conditions have the same aims.
    `names` are the tallied columns, in the order in which its methods take their sums. If any rule
    is on outlines, the area and the perimeter follow. Messages call a user's function the `noun`.
    """

    def __init__(
        self, rules: Sequence[DistrictRule], names: Iterable[str], noun: str = "penalty"
    ) -> None:
        self._rules, self.names, self._noun = rules, tuple(names), noun
        self._conditions = of_kind(Condition, rules)
        self.width = len(self.names) + 2 * bool(of_kind(OutlineRule, rules))
        self._program, self.sha256 = _traced(rules, self.names, self.width, noun)

    @property
    def is_zero(self) -> bool:
        """Whether it has only conditions."""
        return len(self._conditions) == len(self._rules)

    def met(self, sums: Array) -> tuple[Array, ...]:
        """Say whether a district meets each condition, inside a kernel that is being traced."""
        by_name = {name: sums[place] for place, name in enumerate(self.names)}
        return tuple(rule.meets_aim(by_name) for rule in self._conditions)

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Energy) and repr(self) == repr(other)

    def __repr__(self) -> str:
        aims = [evolve(rule, count=1) for rule in self._conditions]  # Kernels are given the counts.
        conditions = f", {aims}, {self.names}" if aims else ""
        return f"Energy({self.sha256}{conditions})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_program": None}

    def ready(self) -> "Energy":
        """Return this energy, once it has its program.

        The program is not pickled, so in another process the function is traced again, and must
        come out the same.
        """
        if self._program is None:
            program, digest = _traced(self._rules, self.names, self.width, self._noun)
            if digest != self.sha256:
                raise InputError(
                    f"the {self._noun} is not the same function on a worker as it was here. Give "
                    "the workers the same JAX and the same modules, and change no value that it "
                    "reads"
                )
            self._program = program
        return self

    def __call__(self, sums: Array) -> Array:
        """Return one district's energy, inside a kernel that is being traced.

        Arrays that a jitted helper of the function reads could not be copied, so this checks that
        they have not changed.
        """
        if _digest(_program_text(self._program)) != self.sha256:
            raise InputError(
                f"an array that the {self._noun} reads was changed after the call; copy it"
            )
        value: Array = unrestricted(jaxpr_as_fun(self._program))(sums)[0]
        return value

    def of(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each district's energy, from a row of sums for each.

        A value does not depend on the rows beside it.
        """
        values, block = np.empty(len(sums)), np.zeros((BLOCK_ROWS, tally_capacity(self.width)))
        for first in range(0, len(sums), BLOCK_ROWS):
            size = len(rows := sums[first : first + BLOCK_ROWS])
            block[:size, : self.width] = rows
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
        sums = sums[: self.width]
        value = "minus infinity" if self.of(sums[None])[0] == -np.inf else "NaN"
        listed = some(
            f"{name} = {total:,.10g}" for name, total in zip(self.names, sums, strict=False)
        )
        district = f"a district with {listed}" if listed else "a district"
        if self._noun != "penalty":
            return InputError(f"the {self._noun} is NaN or infinite for {district}")
        return InputError(
            f"the penalty is {value} for {district}. It must be "
            "a number, or infinity to forbid the district. Guard any division or root with "
            "jnp.where, and do not multiply infinity by 0"
        )


def energy_of(rules: Iterable[Rule], names: Iterable[str]) -> Energy | None:
    """Return the sum of any rules on districts. `names` are all the columns that are tallied."""
    on_districts = [rule for rule in rules if isinstance(rule, DistrictRule)]
    return Energy(on_districts, names) if on_districts else None


def is_faulty(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the energies that are NaN or minus infinity."""
    return ~(values > -np.inf)


@partial(jax.jit, static_argnames="energy")
def _one_by_one(sums: Array, size: Array, *, energy: Energy) -> Array:
    """Apply an energy to each of the first `size` rows, just as the other kernels do."""
    blank = jnp.zeros(len(sums), jnp.float64)
    return each(size, lambda row, values: put(values, row, energy(get(sums, row))), blank)
