"""Decides whether work that has no generated kernel may use compiled loops."""

from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.formats.loops import CsrLoops
from lazygb.kernels.ir.options import Options


def find_loops(recorded: Options | None) -> CsrLoops | None:
    """Follows the options of the statement that is running, or else those now in force."""
    options = recorded or this_thread.recorder.options
    if options.backend == "numpy":
        return None
    from lazygb.kernels.cpu import libraries  # the compiler's modules would slow `import lazygb`

    return libraries.csr_loops(options)
