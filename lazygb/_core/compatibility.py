"""What python-graphblas' programs say to SuiteSparse:GraphBLAS, in lazygb's terms."""

from __future__ import annotations

from typing import Any

from lazygb.fusion.record.options import changed
from lazygb.fusion.record.recorder import this_thread

# None of these changes a result. `is_cscalar` is among them since all scalars are alike.
_HINTS = frozenset({"axb_method", "chunk", "gpu_id", "is_cscalar", "secure_import", "sort"})


def init(backend: str = "suitesparse", blocking: bool | None = False) -> None:
    """Accepted for python-graphblas' sake: lazygb needs no setting up.

    Parameters
    ----------
    backend : "suitesparse", "suitesparse-vanilla" or "lazygb"
        Changes nothing. Choose where kernels run with `gb.config.set(backend=...)`.
    blocking : bool
        The option of that name, for this thread.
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
