"""`gb.profile`: a record of the kernels that run."""

from __future__ import annotations

from lazygb.fusion.recorder import this_thread
from lazygb.kernels.records import Launch


class Profile:
    """Collects what this thread runs inside its `with` block.

    Attributes
    ----------
    launches : list of Launch
        A record for each kernel run.
    compiles : int
        How many kernels were compiled. One found in the disk cache does not count.
    compile_seconds : float
    """

    def __init__(self) -> None:
        self.launches: list[Launch] = []
        self.compiles = 0
        self.compile_seconds = 0.0

    def __enter__(self) -> Profile:
        this_thread.recorder.profiles.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        this_thread.recorder.profiles.remove(self)

    def __str__(self) -> str:
        lines = [f"{'backend':8}{'direction':10}{'edges':>14}{'ms':>11}  operations"]
        for launch in self.launches:
            direction = launch.direction or ("both" if launch.iterations else "")
            figures = f"{launch.edges:>14,}{launch.seconds * 1e3:>11.3f}"
            lines.append(f"{launch.backend:8}{direction:10}{figures}  {' + '.join(launch.ops)}")
        return "\n".join([*lines, f"compiled: {self.compiles}, in {self.compile_seconds:.2f} s"])


def profile() -> Profile:
    """Record the kernels that run: `with gb.profile() as p: ...`, then see `p.launches`."""
    return Profile()
