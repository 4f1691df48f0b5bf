"""Capturing the plan that `--draw` shows: that of the largest wait in a run."""

import lazygb as gb
from lazygb.fusion.explain.plan import Plan
from lazygb.fusion.record.dag import Node
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.operations import Loop


class MainPlan:
    """An algorithm calls `wait` itself, so a hook takes each plan before it runs. Loops rank first."""

    def __init__(self) -> None:
        self.plan: Plan = gb.plan()
        self._size = (0, 0)

    def __enter__(self) -> None:
        this_thread.recorder.before_wait = self._keep_if_largest

    def __exit__(self, *error: object) -> None:
        this_thread.recorder.before_wait = None

    def _keep_if_largest(self, batch: list[Node]) -> None:
        operations = [node.statement.operation for node in batch if node.inputs]
        size = sum(len(each.body) for each in operations if isinstance(each, Loop)), len(operations)
        if size > self._size:
            recorder = this_thread.recorder
            rest, recorder.tape = recorder.tape, batch
            try:
                self.plan, self._size = gb.plan(), size
            finally:
                recorder.tape = rest
