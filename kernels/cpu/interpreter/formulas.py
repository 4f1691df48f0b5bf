"""Writing bytecode: the memory that it lives in, and scalar expressions as formulas."""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from lazygb.kernels.cpu.interpreter.bytecode import FORMULA, MONOID, Origin
from lazygb.kernels.cpu.interpreter.source import loop_name, monoid_name
from lazygb.kernels.cpu.memory import address_of
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.scalar import Expr, in_order, variable
from lazygb.kernels.ir.types import BOOL, Array, DataType, Number

Location = tuple[Origin, int]  # where a variable comes from


def width_of(dtype: DataType) -> int:
    return dtype.np_type.itemsize


def _bits(value: Number, dtype: DataType) -> int:
    return int.from_bytes(struct.pack(dtype._pack, value), "little", signed=True)


@cache
def loop_address(library: ctypes.CDLL, name: str) -> int:
    library.lazygb_loop.restype = ctypes.c_void_p
    address: int | None = library.lazygb_loop(name.encode())
    assert address, f"the interpreter has no loop {name}"
    return address


class Assembler:
    """It owns the arrays that its structs point to."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self.library = library
        self._arrays: list[Array] = []

    def keep(self, array: Array) -> int:
        self._arrays.append(array)
        return address_of(array)

    def listed(self, items: Iterable[int | Sequence[int] | Array]) -> tuple[int, int]:
        """A `List` of numbers or of structs."""
        items = list(items)
        return (self.keep(np.array(items, np.int64)), len(items)) if items else (0, 0)

    def formula(self, results: Sequence[Expr], place_of: Callable[[Expr], Location]) -> Array:
        # Memory may hold any byte where a bool is absent, and a cast makes that 0 or 1.
        results = [Expr("cast", BOOL, (r,)) if r.dtype is BOOL and r.op == "variable" else r for r in results]
        order = in_order(*results)
        register: dict[Expr, int] = {}
        inputs: tuple[list[list[int]], ...] = [], []  # the uniform ones, and the others
        varying: set[Expr] = set()
        for each in order:
            if not each.args:
                is_constant = each.op == "constant"
                origin, which = (
                    (Origin.CONSTANT, _bits(each.data, each.dtype)) if is_constant else place_of(each)
                )
                register[each] = len(register)
                inputs[origin >= Origin.PRESENCE].append(
                    [origin, register[each], which, width_of(each.dtype)]
                )
                if origin >= Origin.PRESENCE:
                    varying.add(each)
            elif not varying.isdisjoint(each.args):
                varying.add(each)

        last_use = {arg: each for each in order for arg in each.args}
        steps: tuple[list[list[int]], ...] = [], []
        count, free, reusable = len(register), list[int](), varying.difference(results)
        for each in order:
            if each.args:
                is_new = not (free and each in varying)
                register[each], count = count if is_new else free.pop(), count + is_new
                name = loop_name(each.op, each.args[-1].dtype, each.dtype)
                operands = [register[arg] for arg in (each.args * 3)[:3]]
                steps[each in varying].append([loop_address(self.library, name), register[each], *operands])
                free += {register[arg] for arg in each.args if last_use[arg] is each and arg in reusable}
        return FORMULA.pack(
            uniform_inputs=self.listed(inputs[False]),
            uniform_steps=self.listed(steps[False]),
            inputs=self.listed(inputs[True]),
            steps=self.listed(steps[True]),
            registers=count,
            results=self.listed(register[each] for each in results),
        )

    def monoid(self, add: Reducer) -> Array:
        name, body = monoid_name(add.primitive, add.dtype), []
        if name.startswith("Unusual"):
            body = [add.function(variable("x", add.dtype), variable("y", add.dtype))]
        return MONOID.pack(
            fold=loop_address(self.library, f"fold<{name}>"),
            merge=loop_address(self.library, f"merge<{name}>"),
            neutral=_bits(add.neutral, add.dtype),
            width=width_of(add.dtype),
            formula=self.formula(body, lambda each: (Origin.LEFT if each.data == "x" else Origin.RIGHT, 0)),
        )
