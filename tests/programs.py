"""Seeded random programs over all of GraphBLAS.

A program is Python text that calls `gb`, so it runs on lazygb, python-graphblas and `tests.model` alike,
and a failing program can be pasted into a script.
"""

import itertools
import math
import os
import pickle
import random
import subprocess
import sys
import traceback
from pathlib import Path

from tests import model

SIZES = (0, 1, 2, 3, 3, 4, 5, 5, 7)
LARGE_SIZES = (2, 70)  # 70 is more than a 64-bit bitmap word, and more than two warps
ARITHMETIC = ("plus", "minus", "times", "min", "max", "first", "second")
SEMIRINGS = ("plus_times", "min_plus", "max_first", "min_second", "max_min", "times_plus", "plus_minus")


class _ProgramWriter:
    """Writes a line at a time, and runs it on the model to know what objects there are."""

    def __init__(self, seed, sizes):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.lines, self.scope = [], {"gb": model, "seen": [], "wait": lambda: None}
        # With few sizes and types in a program, results can often be reused as operands.
        self.sizes = self.random.sample(sizes, 2)
        self.max_positions = max(400, max(sizes) ** 2)
        self.types = self.random.sample(sorted(model.TYPES), self.pick((1, 2, 4)))

    def chance(self, probability):
        return self.random.random() < probability

    def write(self, line):
        exec(line, self.scope)
        self.lines.append(line)

    def peek(self, expression):
        return eval(expression, self.scope)

    def bind(self, expression):
        name = f"{'svA'[len(self.peek(expression).shape)]}{len(self.lines)}"
        self.write(f"{name} = {expression}")
        return name

    # Objects

    def shape(self, rank=None):
        return tuple(self.pick(self.sizes) for _ in range(rank or self.pick((1, 2))))

    def number(self, dtype=None):
        dtype = dtype or self.pick(("BOOL", "INT64", "FP64"))
        choices = (0, 0, 1, 2, 3, -1, -2, 100) + ((0.5, -1.5) if dtype.startswith("FP") else ())
        # python-graphblas takes no larger scalar.
        return min(model.cast(self.pick(choices), dtype), 2**63 - 1)

    def fresh(self, shape):
        dtype, density = self.pick(self.types), self.pick((0, 0.2, 0.5, 0.5, 0.8, 1))
        if not shape:
            return self.bind(f"gb.Scalar.from_value({self.number(dtype) if density else None}, {dtype!r})")
        if min(shape) > 10 and len(shape) == 2:
            density /= 5  # the model is slow
        positions = [at for at in itertools.product(*map(range, shape)) if self.chance(density)]
        self.random.shuffle(positions)
        values = [self.number(dtype) for _ in positions]
        values = values[:1] * len(values) if self.chance(0.2) else values
        axes = ", ".join(str([at[k] for at in positions]) for k in range(len(shape)))
        kind, sizes = ("Vector", "size={}") if len(shape) == 1 else ("Matrix", "nrows={}, ncols={}")
        return self.bind(f"gb.{kind}.from_coo({axes}, {values}, {dtype!r}, {sizes.format(*shape)})")

    def object(self, shape):
        """The name of an object of this shape: usually an old one, so outputs, operands and masks alias."""
        fitting = [name for name, x in self.scope.items() if type(x) is model.Tensor and x.shape == shape]
        return self.pick(fitting[-4:]) if fitting and self.chance(0.8) else self.fresh(shape)

    def operand(self, shape):
        if len(shape) == 2 and self.chance(0.25):
            return f"{self.object(shape[::-1])}.T"
        return self.pick((self.apply, self.ewise))(shape) if self.chance(0.1) else self.object(shape)

    def scalar(self):
        return self.object(()) if self.chance(0.3) else repr(self.number())

    def mask(self, shape):
        return f"{self.pick(('', '~'))}{self.object(shape)}.{self.pick('SV')}"

    def index(self, size, kinds, repeats):
        kind = self.pick(kinds)
        if kind == "one" and size:
            return str(self.random.randrange(-size, size))
        if kind == "list" and size:
            draw = self.random.choices if repeats else self.random.sample
            return str(draw(range(size), k=self.random.randint(1, size)))
        start, stop = (self.pick(("", self.random.randint(-size, size))) for _ in range(2))
        return self.pick((":", f"{start}:{stop}", f"{start}:{stop}:{self.pick((2, -1, -2))}"))

    def key(self, shape, kinds=("one", "list", "list", "slice"), repeats=False):
        return f"[{', '.join(self.index(size, kinds, repeats) for size in shape)}]"

    # Operators

    def typed(self, operator, *operands):
        """The operator, often without a type. On booleans it gets one, as they have no `plus` or `min`."""
        if self.chance(0.6) and any(model.as_tensor(self.peek(x)).dtype != "BOOL" for x in operands):
            return f"gb.{operator}"
        return f"gb.{operator}[{self.pick([t for t in self.types if t != 'BOOL'] or ['INT32'])!r}]"

    def binary(self, *operands):
        if self.chance(0.15):
            return f"gb.binary.{self.pick(('lor', 'land', 'lxor'))}['BOOL']"
        return self.typed(f"binary.{self.pick((*ARITHMETIC, 'pair', 'lt', 'ge', 'eq'))}", *operands)

    def monoid(self, operand):
        if self.chance(0.2):
            return f"gb.monoid.{self.pick(('lor', 'land', 'lxor'))}['BOOL']"
        return self.typed(f"monoid.{self.pick(('plus', 'plus', 'times', 'min', 'max'))}", operand)

    def semiring(self, *operands):
        if self.chance(0.2):
            return f"gb.semiring.{self.pick(('lor_land', 'land_lor', 'lxor_land', 'any_pair'))}['BOOL']"
        if self.chance(0.15):
            return f"gb.semiring.ss.{self.pick(('min', 'plus'))}_{self.pick(sorted(model.TERM_POSITIONS))}"
        return self.typed(f"semiring.{self.pick((*SEMIRINGS, 'plus_pair'))}", *operands)

    def accumulator(self, output):
        is_bool = self.peek(output).dtype == "BOOL"
        return f"accum=gb.binary.{self.pick(('lor', 'land', 'lxor', 'second') if is_bool else ARITHMETIC)}"

    def settings(self, output, mask_shape):
        parts = [self.mask(mask_shape)] if mask_shape and self.chance(0.6) else []
        replace = ["replace=True"] if parts and self.chance(0.4) else []
        return f"({', '.join(parts + ([self.accumulator(output)] if self.chance(0.4) else []) + replace)})"

    # Expressions

    def product(self):
        m, k, n = self.shape(3)
        left, right, vector = (m, k), (k, n), (k,)
        shapes = {"mxm": (left, right), "mxv": (left, vector), "vxm": (vector, right), "inner": (vector,) * 2}
        method = self.pick(("mxm", "mxm", "mxv", "mxv", "vxm", "vxm", "inner"))
        if method == "inner" and not k:
            raise model.Unspecified  # SuiteSparse 9.4.5 finds a term in two full vectors of size 0
        x, y = map(self.operand, shapes[method])
        return f"{x}.{method}({y}, {self.semiring(x, y)})"

    def power(self):
        x = self.object(self.shape(1) * 2)
        name = "lor_land" if self.peek(x).dtype == "BOOL" else "max_min"  # associative despite overflow
        return f"{x}.power({self.pick((1, 2, 3))}, gb.semiring.{name})"

    def outer_product(self):
        rank = self.pick((1, 2))
        shapes = self.shape(rank), self.shape(rank)
        if math.prod(shapes[0] + shapes[1]) > self.max_positions:
            raise model.Unspecified
        x, y = map(self.operand, shapes)
        return f"{x}.{'outer' if rank == 1 else 'kronecker'}({y}, {self.binary(x, y)})"

    def ewise(self, shape=None):
        shape = shape or self.shape()
        x, y, kind = self.operand(shape), self.operand(shape), self.pick(("add", "mult", "union"))
        defaults = f", {self.number()}, {self.number()}" if kind == "union" else ""
        return f"{x}.ewise_{kind}({y}, {self.binary(x, y)}{defaults})"

    def apply(self, shape=None):
        shape = shape or self.shape()
        x, kind = self.operand(shape), self.pick(("unary", "left", "right", "position"))
        if kind == "unary":
            return f"{x}.apply({self.typed(f'unary.{self.pick(sorted(model.UNARY))}', x)})"
        if kind == "position":
            name = self.pick(sorted(model.BY_POSITION) if len(shape) == 2 else ("rowindex", "rowle"))
            return f"{x}.apply(gb.indexunary.{name}, {self.random.randint(-1, 2)})"
        scalar = self.scalar()
        return f"{x}.apply({self.binary(x, scalar)}, {kind}={scalar})"

    def select(self):
        shape = self.shape()
        x = self.operand(shape)
        if self.chance(0.5):
            # SuiteSparse 9.4.5 misreads a threshold whose type is not that of the values.
            dtype = self.peek(x).dtype
            threshold = f"gb.Scalar.from_value({self.number(dtype)}, {dtype!r})"
            return f"{x}.select(gb.select.value{self.pick(('lt', 'ge', 'eq'))}, {threshold})"
        names = [name for name in model.BY_POSITION if "index" not in name and (shape[1:] or "row" in name)]
        return f"{x}.select(gb.select.{self.pick(names)}, {self.random.randint(-1, 2)})"

    def reduce(self):
        shape = self.shape()
        x = self.operand(shape)
        # SuiteSparse 9.4.5 finds entries in the rows of a matrix that has no columns.
        kinds = ("_rowwise", "_columnwise", "_scalar") if all(shape) else ("_scalar",)
        kind = self.pick(kinds) if len(shape) == 2 else ""
        return f"{x}.reduce{kind}({self.monoid(x)})"

    def extract(self):
        shape = self.shape()
        return self.operand(shape) + self.key(shape, repeats=True)

    def transpose(self):
        return f"{self.object(self.shape(2))}.T"

    def reposition(self):
        shape = self.shape()
        offsets = ", ".join(str(self.random.randint(-2, 2)) for _ in shape)
        # Without `.new()`, python-graphblas keeps the output's old entries outside the shifted part.
        return f"{self.operand(shape)}.reposition({offsets}).new()"

    # Statements

    def compute(self):
        common = (self.product, self.product, self.ewise, self.apply, self.select, self.reduce, self.extract)
        expression = self.pick(
            (*common * 3, self.transpose, self.outer_product, self.reposition, self.power)
        )()
        shape = self.peek(expression).shape
        if self.chance(0.35):
            arguments = [repr(self.pick(self.types))] if self.chance(0.3) else []
            arguments += [f"mask={self.mask(shape)}"] if shape and self.chance(0.3) else []
            method = "dup" if expression.endswith(".new()") else "new"
            self.bind(f"{expression}.{method}({', '.join(arguments)})")
        else:
            output = self.object(shape)
            self.write(f"{output}{self.settings(output, shape)} << {expression}")

    def assign(self):
        shape = self.shape()
        output, key = self.object(shape), self.key(shape)
        region = self.peek(output + key).shape
        value = self.operand(region) if region and self.chance(0.6) else self.scalar()
        if self.chance(0.15):
            settings = self.settings(output, shape)
            self.write(f"{output}{settings} << {self.pick((self.scalar(), self.object(shape)))}")
        elif self.chance(0.5):
            self.write(f"{output}{key}{self.settings(output, region)} << {value}")
        elif len(region) == 1 and len(shape) == 2 and self.chance(0.5):
            line = shape[1:] if key[1:].partition(",")[0].lstrip("-").isdigit() else shape[:1]
            self.write(f"{output}{self.settings(output, line)}{key} << {value}")
        else:
            self.write(f"{output}{self.settings(output, shape)}{key} << {value}")

    def edit(self):
        shape = self.shape()
        output = self.object(shape)
        for _ in range(self.random.randint(1, 3)):
            element = output + self.key(shape, ["one"])
            self.write(self.pick((f"{element} = {self.scalar()}", f"del {element}")))

    def reshape(self):
        shape = self.shape()
        x, k = self.object(shape), self.random.randint(-2, 2)
        kind = self.pick(("resize", "diag", "setdiag", "dup", "delete", "clear"))
        if kind == "resize":
            self.write(f"{x}.resize{self.shape(len(shape))}")
        elif kind == "diag":
            self.bind(f"{x}.diag({k})")
        elif kind == "dup":
            self.bind(f"{x}.dup({self.pick(('', repr(self.pick(self.types)), f'mask={self.mask(shape)}'))})")
        elif kind == "setdiag" and len(shape) == 2 and (line := self.peek(f"{x}.diag({k})").shape) != (0,):
            # python-graphblas misplaces a mask that is complemented, or not on the main diagonal.
            mask = "" if k else f", mask={self.mask(line).lstrip('~')}"
            settings = self.pick(("", mask, f", {self.accumulator(x)}"))
            self.write(f"{x}.setdiag({self.pick((self.object(line), self.number()))}, {k}{settings})")
        else:
            self.write(f"{x}.clear()" if kind == "clear" else f"del {x}{self.key(shape)}")

    def wait_or_drop(self):
        """Wait, read, or drop an object so that its value may never be stored."""
        shape = self.shape()
        x = self.object(shape)
        choices = [f"{x}.wait()", "wait()", f"seen.append({x}.nvals)", f"del {x}"]
        if all(shape):
            choices.append(f"seen.append({x}.get({', '.join(str(self.random.randrange(n)) for n in shape)}))")
        self.write(self.pick(choices))


def random_program(seed, sizes=SIZES, statements=12):
    writer = _ProgramWriter(seed, sizes)
    kinds = [writer.compute] * 6 + [writer.assign] * 3 + [writer.edit, writer.reshape, writer.wait_or_drop]
    while statements:
        try:
            writer.pick(kinds)()
            statements -= 1
        except model.Unspecified:
            pass
    return "\n".join(writer.lines)


def _contents(x):
    if isinstance(x, model.Tensor):
        return x.dtype, x.shape, x.entries
    if not x.shape:
        return x.dtype.name, (), {} if x.is_empty else {(): x.value}
    *indices, values = (array.tolist() for array in x.to_coo())
    return x.dtype.name, x.shape, dict(zip(zip(*indices, strict=True), values, strict=True))


def run(program, library):
    """The type, shape and entries of each object at the end, and the values that were read earlier."""
    objects, seen = {}, []
    scope = {"gb": library, "seen": seen, "wait": getattr(library, "wait", lambda: None)}
    exec(compile(program, "<program>", "exec"), scope, objects)
    return {name: _contents(x) for name, x in objects.items()} | {"seen": seen}


def run_on_suitesparse(programs):
    """What `run` gives on python-graphblas for each program: a traceback if it raised, None if it crashed."""
    child = subprocess.run(
        [sys.executable, "-m", "tests.programs"],
        input=pickle.dumps(programs),
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[1],
        env={**os.environ, "OMP_NUM_THREADS": "1"},  # a process that has used OpenMP's threads cannot fork
        check=True,
    )
    return pickle.loads(child.stdout)


def _run_in_a_fork(program, library):
    """SuiteSparse 9.4.5 crashes on some masked or accumulated writes into a full vector."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            result = run(program, library)
        except Exception:
            result = traceback.format_exc()
        with open(writer, "wb") as pipe:
            pickle.dump(result, pipe)
        os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        answer = pipe.read()
    return None if os.waitpid(child, 0)[1] else pickle.loads(answer)


if __name__ == "__main__":
    import graphblas

    graphblas.ss.config["jit_c_control"] = "off"
    run(random_program(0), graphblas)  # so that each fork finds its modules loaded
    results = [_run_in_a_fork(each, graphblas) for each in pickle.load(sys.stdin.buffer)]
    pickle.dump(results, sys.stdout.buffer)
