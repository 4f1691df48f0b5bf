"""Accepts the settings that python-graphblas programs pass to SuiteSparse:GraphBLAS."""

from typing import Any

from lazygb.fusion.record.options import changed
from lazygb.fusion.record.recorder import this_thread

# Keywords that lazygb ignores, because none of them changes a result.
_HINTS = frozenset({"axb_method", "chunk", "gpu_id", "is_cscalar", "secure_import", "sort"})


def init(backend: str = "suitesparse", blocking: bool | None = False) -> None:
    """Exists for python-graphblas programs. lazygb needs no initialisation.

    Parameters
    ----------
    backend : "suitesparse", "suitesparse-vanilla" or "lazygb"
        Changes nothing. Choose where kernels run with `gb.config.set(backend=...)`.
    blocking : bool
        Sets the `blocking` option for this thread.
    """
    if backend not in ("suitesparse", "suitesparse-vanilla", "lazygb"):
        raise ValueError(f"Bad backend name {backend!r}: choose one with `gb.config.set(backend=...)`")
    if blocking is not None:
        recorder = this_thread.recorder
        recorder.options = changed(recorder.options, {"blocking": blocking})


def without_descriptor_keywords(changes: dict[str, Any]) -> dict[str, Any]:
    """A statement's options, with `nthreads` as `threads` and SuiteSparse's other hints left out."""
    options = {name: value for name, value in changes.items() if name not in _HINTS}
    if (nthreads := options.pop("nthreads", None)) is not None:
        options.setdefault("threads", nthreads if nthreads > 0 else None)
    return options
