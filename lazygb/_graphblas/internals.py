"""The parts of `graphblas.core`, and the private members, that libraries built on python-graphblas use."""

from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from lazygb import binary, dtypes, indexunary, monoid, op, select, semiring, unary
from lazygb._core import Recorder
from lazygb._core.objects import matrix, scalar, vector
from lazygb._core.operands import masks
from lazygb._core.operands.operand import OUTPUT_CLASSES, Operand, kind_of
from lazygb._core.recording import expressions, infix, output
from lazygb._core.reductions import aggregators
from lazygb._core.subscripts.assignment import Assigner
from lazygb._operators import resolve
from lazygb._operators.kinds import base, index_unary, monoids, parameterized, semirings, unary_binary
from lazygb._operators.strings import NAMESPACES

_UNKNOWN_OPCLASS = "UnknownOpClass"
_OPERATOR_CLASSES = {
    "unary": unary_binary.UnaryOp,
    "binary": unary_binary.BinaryOp,
    "monoid": monoids.Monoid,
    "semiring": semirings.Semiring,
    "indexunary": index_unary.IndexUnaryOp,
    "select": index_unary.SelectOp,
}


def find_opclass(gb_op: object) -> tuple[object, str]:
    """An operator and the name of its class. A parameterized one is called with its defaults.

    Examples
    --------
    >>> from lazygb._graphblas.internals import find_opclass
    >>> find_opclass(min)
    (binary.min, 'BinaryOp')
    """
    if isinstance(gb_op, parameterized.Parameterized):
        gb_op = gb_op()
    elif gb_op is abs or gb_op is min or gb_op is max:
        gb_op = {abs: unary.abs, min: binary.min, max: binary.max}[gb_op]
    return gb_op, getattr(gb_op, "opclass", _UNKNOWN_OPCLASS)


def get_typed_op(
    op: Any, dtype: Any, dtype2: Any = None, *, kind: str | None = None, **unused: bool
) -> base.TypedOp | aggregators.TypedAggregator:
    """An operator at the types of its operands. `kind` is the namespace in which to look up a string.

    Examples
    --------
    >>> from lazygb._graphblas.internals import get_typed_op
    >>> get_typed_op("+", int, float, kind="binary")
    binary.plus[FP64]
    """
    op, opclass = find_opclass(op)
    if opclass == "Aggregator":
        typed: aggregators.TypedAggregator = op[dtype] if isinstance(op, aggregators.Aggregator) else op
        return typed
    if opclass == _UNKNOWN_OPCLASS:
        named = (each for each, namespace in NAMESPACES.items() if namespace.name in (kind or "").split("|"))
        opclasses = tuple(named) or tuple(NAMESPACES)
    else:
        opclasses = (opclass,)
    second = None if dtype2 is None else dtypes.lookup_dtype(dtype2)
    return resolve(op, opclasses, dtypes.lookup_dtype(dtype), second)


def output_type(val: object) -> type:
    """The class of an object, or of what an expression's `new` gives. A view `A.T` keeps its own.

    Examples
    --------
    >>> from lazygb._graphblas.internals import output_type
    >>> output_type(gb.Vector(int, 3) + 1) is gb.Vector
    True
    """
    is_expression = isinstance(val, Operand) and not isinstance(val, matrix.TransposedMatrix)
    kind: type = OUTPUT_CLASSES[val.ndim] if is_expression else type(val)  # type: ignore[attr-defined]
    return kind


def ensure_type(x: Any, types: type | tuple[type, ...]) -> Any:
    """`x` if it has one of these types, or the result of an expression that gives one.

    Examples
    --------
    >>> from lazygb._graphblas.internals import ensure_type
    >>> type(ensure_type(gb.Vector(int, 3) + 1, gb.Vector)).__name__
    'Vector'
    """
    if isinstance(x, types):
        return x
    if isinstance(x, Operand) and issubclass(output_type(x), types):
        return x.new()  # type: ignore[attr-defined]
    names = " or a ".join(each.__name__ for each in (types if isinstance(types, tuple) else (types,)))
    raise TypeError(f"expected a {names}, not {kind_of(x)}")


def _scalar_as_vector(self: scalar.ScalarLike, *, name: str | None = None) -> vector.Vector:
    result = vector.Vector(self.dtype, 1, name=name)
    result[:] = self
    return result


def _scalar_as_matrix(self: scalar.ScalarLike, *, name: str | None = None) -> matrix.Matrix:
    return _vector_as_matrix(_scalar_as_vector(self), name=name)


def _vector_as_matrix(self: vector.VectorLike, *, name: str | None = None) -> matrix.Matrix:
    result = matrix.Matrix(self.dtype, self.size, 1, name=name)
    result[:, 0] = self
    return result


def add_private_members() -> None:
    """Where python-graphblas' `_as_vector` and `_as_matrix` give views, these give copies."""
    members: dict[type, dict[str, object]] = {
        scalar.ScalarLike: {"_as_vector": _scalar_as_vector, "_as_matrix": _scalar_as_matrix},
        vector.VectorLike: {"_as_matrix": _vector_as_matrix, "_size": vars(vector.VectorLike)["size"]},
        matrix.MatrixLike: {f"_{name}": vars(matrix.MatrixLike)[name] for name in ("nrows", "ncols")},
        Operand: {"_nvals": property(lambda self: self.nvals)},
    }
    for kind, added in members.items():
        for name, member in added.items():
            if not hasattr(kind, name):
                setattr(kind, name, member)


def _named(*things: Any, **renamed: object) -> dict[str, object]:
    return {each.__name__: each for each in things} | renamed


def _operator_contents() -> dict[str, dict[str, object]]:
    contents = {name: _named(kind) for name, kind in _OPERATOR_CLASSES.items()}
    contents["agg"] = _named(aggregators.Aggregator, aggregators.TypedAggregator)
    contents["base"] = _named(
        find_opclass,
        OpBase=base.Operator,
        TypedOpBase=base.TypedOp,
        ParameterizedUdf=parameterized.Parameterized,
        UNKNOWN_OPCLASS=_UNKNOWN_OPCLASS,
    )
    parsers = {
        f"{each.__name__.removeprefix('lazygb.')}_from_string": each.from_string
        for each in (binary, indexunary, monoid, op, select, semiring, unary)
    }
    contents["utils"] = _named(
        get_typed_op, semirings.get_semiring, aggregator_from_string=aggregators.from_string, **parsers
    )
    together = {name: thing for each in contents.values() for name, thing in each.items()}
    return {".operator": together} | {f".operator.{name}": each for name, each in contents.items()}


def _core_contents() -> dict[str, dict[str, object]]:
    """By what follows "graphblas.core" in a module's name. Parents come first."""
    return {
        "": {"_supports_udfs": True, "_has_numba": False},
        ".base": {"BaseType": output.Output, "BaseExpression": expressions.Derived},
        ".dtypes": {name: getattr(dtypes, name) for name in dtypes.__all__},
        ".expr": _named(output.Updater, Assigner, InfixExprBase=infix.Infix),
        ".infix": {
            "MatrixInfixExpr": matrix.MatrixInfix,
            "VectorInfixExpr": vector.VectorInfix,
            "ScalarInfixExpr": scalar.ScalarInfix,
        },
        ".mask": _named(masks.Mask, *masks.Mask.__subclasses__()),
        ".matrix": _named(
            matrix.Matrix, matrix.MatrixExpression, matrix.TransposedMatrix, MatrixIndexExpr=matrix.MatrixPart
        ),
        ".recorder": {"Recorder": Recorder},
        ".scalar": _named(scalar.Scalar, scalar.ScalarExpression, ScalarIndexExpr=scalar.Element),
        ".utils": _named(output_type, ensure_type),
        ".vector": _named(vector.Vector, vector.VectorExpression, VectorIndexExpr=vector.VectorPart),
        **_operator_contents(),
    }


class _CoreModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"module {self.__name__!r} has no attribute {name!r}: `graphblas` is lazygb here, "
            "which has only some of python-graphblas' internals, and no C library"
        )


def core_modules() -> dict[str, ModuleType]:
    """`graphblas.core` and the modules under it, by name."""
    modules: dict[str, ModuleType] = {}
    for suffix, contents in _core_contents().items():
        name = f"graphblas.core{suffix}"
        module = modules[name] = _CoreModule(name, "python-graphblas' internals, on lazygb.")
        vars(module).update(contents, __spec__=ModuleSpec(name, None, is_package=True), __path__=[])
        parent, _, child = name.rpartition(".")
        if parent in modules:
            setattr(modules[parent], child, module)
    return modules
