"""A user's function with everything that it refers to, frozen into one hashable value.

Equal snapshots compute the same results, so operators are cached by snapshot.
`thaw` gives a copy of the function that can reach nothing but what was frozen, so a call that is
random, reads a file or looks at a type cannot slip into a kernel as a constant.
"""

import builtins
import dis
import linecache
from collections.abc import Hashable, Iterator
from enum import IntEnum
from functools import lru_cache, partial
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any, NoReturn

import numpy as np

from lazygb._operators.tracing.library import SUBSTITUTES
from lazygb._operators.tracing.promotion import Untranslatable
from lazygb._operators.tracing.symbolic import Opaque
from lazygb.exceptions import UdfParseError

Snapshot = tuple[Any, ...]  # a function, and the arguments from which it rebuilds the value
Attributes = dict[str, "Attributes"]  # the attributes read from an object, as a tree

THAWED = "__thawed__"  # marks the globals of a user's frames in a traceback
_LARGEST_TABLE = 4096
_FORBIDDEN = {
    "PUSH_EXC_INFO": "handles exceptions (`try` or `with`), and kernels raise none",
    "IMPORT_NAME": "imports a module; import it outside the function",
    "MATCH_CLASS": "looks at the class of a value",
    "IS_OP": "compares with `is`; write `==`",
    **dict.fromkeys(("STORE_GLOBAL", "DELETE_GLOBAL"), "changes a global variable"),
    **dict.fromkeys(("STORE_ATTR", "DELETE_ATTR"), "changes an attribute"),
}


def refusal(code: CodeType, line: int | None, reason: str) -> UdfParseError:
    line = line or code.co_firstlineno
    text = linecache.getline(code.co_filename, line).strip()
    place = f'File "{code.co_filename}", line {line}' + (f"\n    {text}" if text else "")
    return UdfParseError(f"Cannot make an operator of {code.co_name}: it {reason}.\n  {place}")


def _with_inner_functions(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _with_inner_functions(value)


@lru_cache(maxsize=1024)
def _scan(outer: CodeType) -> tuple[Attributes, Attributes]:
    """The globals and other variables that the code reads. Rejects opcodes that tracing would miss."""
    global_reads: Attributes = {}
    other_reads: Attributes = {}
    for code in _with_inner_functions(outer):
        chain: Attributes | None = None
        follows_none = False
        for instruction in dis.get_instructions(code):
            opname, name = instruction.opname, instruction.argval
            reason = None if opname == "IS_OP" and follows_none else _FORBIDDEN.get(opname)
            if opname == "STORE_DEREF" and name in outer.co_freevars and name in code.co_freevars:
                reason = "changes a variable of an enclosing function"
            if reason:
                raise refusal(code, instruction.positions and instruction.positions.lineno, reason)
            if opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                chain = global_reads.setdefault(name, {})
            elif opname == "LOAD_DEREF" or "LOAD_FAST" in opname:
                chain = other_reads.setdefault(name[-1] if isinstance(name, tuple) else name, {})
            elif opname in ("LOAD_ATTR", "LOAD_METHOD") and chain is not None:
                chain = chain.setdefault(name, {})
            elif opname != "EXTENDED_ARG":
                chain = None
            follows_none = opname == "LOAD_CONST" and name is None
    return global_reads, other_reads


def freeze(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> Snapshot:
    code = function.__code__
    if function in callers:
        raise refusal(code, None, "is recursive")
    global_reads, other_reads = _scan(code)
    callers = (*callers, function)

    def frozen(values: dict[str, Any], reads: Attributes) -> Snapshot:
        return _named({name: _freeze(values[name], name, reads.get(name, {}), callers) for name in values})

    scopes = (vars(builtins), function.__globals__)
    used = {name: scope[name] for scope in scopes for name in global_reads if name in scope}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = {name: cell.cell_contents for name, cell in cells if _is_filled(cell)}
    parameters = reversed(code.co_varnames[: code.co_argcount])
    defaults = dict(zip(parameters, reversed(function.__defaults__ or ()), strict=False))
    others = (frozen(values, other_reads) for values in (closure, defaults, function.__kwdefaults__ or {}))
    return _function, code, frozen(used, global_reads), *others


def _is_from_a_library(function: FunctionType) -> bool:
    """Library functions are rejected by name, which is clearer than an error from deep inside them."""
    return str(function.__module__).partition(".")[0] in ("numpy", "scipy", "lazygb")


def _is_filled(cell: CellType) -> bool:
    try:
        cell.cell_contents
    except ValueError:
        return False
    return True


def _freeze(value: Any, name: str, reads: Attributes, callers: tuple[FunctionType, ...]) -> Snapshot:
    kind = type(value)
    if kind is float:
        return float.fromhex, value.hex()  # tells -0.0 from 0.0, and makes NaN equal itself
    if kind is complex:
        return _array, np.array(value).tobytes(), np.dtype(complex), ()
    if kind in (bool, int, str, range) or value is None or kind is np.ufunc:
        return _itself, kind, value
    if isinstance(value, IntEnum) and reads.keys() <= {"value"}:
        return _itself, kind, value
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufc":
        if value.size <= _LARGEST_TABLE and (kind is np.ndarray or value.ndim == 0):
            return _array, value.tobytes(), value.dtype, value.shape
    elif callable(value) and isinstance(value, Hashable) and value in SUBSTITUTES:
        return SUBSTITUTES.get, value
    elif kind is FunctionType and not _is_from_a_library(value):
        return freeze(value, callers)
    elif kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
        return freeze(value.py_func, callers)
    elif kind is type and issubclass(value, Exception):
        return _itself, kind, value
    elif kind is partial:
        return _partial, _freeze((value.func, value.args, value.keywords), name, {}, callers)
    elif (
        kind is MethodType
        and type(method := value.__func__) is FunctionType
        and not _is_from_a_library(method)
    ):
        return _freeze_method(method, value.__self__, callers)
    elif kind in _CONTAINERS and len(value) <= _LARGEST_TABLE:
        items = value.items() if kind is dict else value
        return _container, kind, *(_freeze(item, name, {}, callers) for item in items)
    found = {key: getattr(value, key, _MISSING) for key in reads}
    attributes = {
        key: _freeze(found[key], f"{name}.{key}", reads[key], callers)
        for key in found
        if found[key] is not _MISSING
    }
    is_named = isinstance(value, type | FunctionType | BuiltinFunctionType | ModuleType)
    return _opaque, f"`{name}`" if is_named else f"`{name}` (a {kind.__name__})", _named(attributes)


def _freeze_method(method: FunctionType, owner: Any, callers: tuple[FunctionType, ...]) -> Snapshot:
    function, code = freeze(method, callers), method.__code__
    reads = _scan(code)[1].get(code.co_varnames[0], {}) if code.co_argcount else {}
    return _bound, function, _freeze(owner, "self", reads, (*callers, method))


def _parts(snapshot: Snapshot) -> Iterator[Snapshot]:
    yield snapshot
    for part in snapshot:
        if type(part) is tuple and part:
            yield from _parts(part)


def captures_numbers(snapshot: Snapshot) -> bool:
    """Whether the function, or one that it calls, reads a number from outside itself."""
    return any(
        part[0] in (float.fromhex, _array) or (part[0] is _itself and part[1] is int)
        for part in _parts(snapshot)
    )


def literals_in(snapshot: Snapshot) -> set[int | float]:
    """The numbers that are written in the code of the function, and of those that it calls."""
    functions = (part[1] for part in _parts(snapshot) if part[0] is _function)
    codes = (code for outer in functions for code in _with_inner_functions(outer))
    return {value for code in codes for value in code.co_consts if type(value) in (int, float)}


def thaw(snapshot: Snapshot) -> Any:
    make, *args = snapshot
    return make(*args)


class _ReadOnlyList(list[Any]):
    def _refuse(self, *args: Any, **keywords: Any) -> NoReturn:
        raise Untranslatable("changes a list that lives outside it")

    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse


_MISSING = object()
_CONTAINERS: dict[type, Any] = {
    tuple: tuple,
    list: _ReadOnlyList,
    set: frozenset,
    frozenset: frozenset,
    dict: lambda items: MappingProxyType(dict(items)),
}


def _named(snapshots: dict[str, Snapshot]) -> Snapshot:
    return _dictionary, *snapshots.items()


def _dictionary(*items: tuple[str, Snapshot]) -> dict[str, Any]:
    return {name: thaw(snapshot) for name, snapshot in items}


def _itself(kind: type, value: Any) -> Any:
    """`kind` is in the snapshot to tell 1 from True."""
    return value


def _array(contents: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Any:
    return np.frombuffer(contents, dtype).reshape(shape)[()]


def _container(kind: type, *items: Snapshot) -> Any:
    return _CONTAINERS[kind](map(thaw, items))


def _partial(parts: Snapshot) -> Any:
    function, args, keywords = thaw(parts)
    return partial(function, *args, **keywords)


def _bound(function: Snapshot, owner: Snapshot) -> MethodType:
    return MethodType(thaw(function), thaw(owner))


def _opaque(description: str, attributes: Snapshot) -> Opaque:
    return Opaque(description, thaw(attributes))


def _function(code: CodeType, *scopes: Snapshot) -> FunctionType:
    used, closure, defaults, keyword_defaults = map(thaw, scopes)
    cells = tuple(CellType(closure[name]) if name in closure else CellType() for name in code.co_freevars)
    # NumPy's C code imports through its caller's builtins.
    used.update({"__builtins__": {"__import__": __import__}, THAWED: True})
    function = FunctionType(code, used, code.co_name, tuple(reversed(defaults.values())), cells)
    function.__kwdefaults__ = keyword_defaults
    return function
