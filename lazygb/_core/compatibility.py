"""Accepts the settings that python-graphblas programs pass to SuiteSparse:GraphBLAS."""

from numbers import Integral
from typing import Any

from lazygb.fusion.record.options import MOST_THREADS_ASKED, changed
from lazygb.fusion.record.recorder import this_thread

COMPRESSION_NAMES = ("default", "lz4", "lz4hc", "zstd", "none")
# Each with its choices, if it has any. None of them changes a result, and only `nthreads` has an effect.
DESCRIPTOR_KEYWORDS: dict[str, tuple[object, ...]] = {
    "axb_method": ("default", "dot", "gustavson", "hash", "saxpy"),
    "chunk": (),
    "compression": COMPRESSION_NAMES,
    "compression_level": (),
    "gpu_id": (),
    "is_cscalar": (),
    "nthreads": (),
    "secure_import": (False, True),
    "sort": (False, True),
}


def init(backend: str = "suitesparse", blocking: bool | None = False) -> None:
    """Exists for python-graphblas programs. lazygb needs no initialisation.

    Parameters
    ----------
    backend : "suitesparse", "suitesparse-vanilla" or "lazygb"
        Changes nothing. Choose where kernels run with `gb.config.set(backend=...)`.
    blocking : bool
        Sets the `blocking` option for this thread.

    Examples
    --------
    >>> gb.init("suitesparse", blocking=False)
    """
    if backend not in ("suitesparse", "suitesparse-vanilla", "lazygb"):
        raise ValueError(f"Bad backend name {backend!r}: choose one with `gb.config.set(backend=...)`")
    if blocking is not None:
        recorder = this_thread.recorder
        recorder.options = changed(recorder.options, {"blocking": blocking})


def without_descriptor_keywords(changes: dict[str, Any]) -> dict[str, Any]:
    """A statement's options, with `nthreads` as `threads` and SuiteSparse's other hints left out."""
    options, hints = {}, {}
    for given, value in changes.items():
        if (name := given.lower()) not in DESCRIPTOR_KEYWORDS:
            options[given] = value
        elif name in hints:
            raise ValueError(f"the descriptor option {name!r} is given twice")
        else:
            hints[name] = _checked_hint(name, value)
    if (nthreads := hints.get("nthreads")) is not None:
        options.setdefault("threads", as_threads(nthreads))
    return options


def _checked_hint(name: str, value: Any) -> Any:
    choices = DESCRIPTOR_KEYWORDS[name]
    if value is None or value is False:
        return None
    if choices and (value.lower() if isinstance(value, str) else value) not in choices:
        raise ValueError(
            f"the descriptor option {name!r} must be one of {', '.join(map(repr, choices))}, not {value!r}"
        )
    return value


def as_threads(nthreads: Any) -> int | None:
    """The `threads` option for SuiteSparse's `nthreads`, in which 0 or less asks for the default."""
    if not isinstance(nthreads, Integral):
        raise TypeError(f"nthreads must be an integer, not {type(nthreads).__name__}")
    return min(int(nthreads), MOST_THREADS_ASKED) if int(nthreads) > 0 else None
