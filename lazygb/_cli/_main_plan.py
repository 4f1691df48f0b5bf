"""What `--draw` shows: of all the waits in a run, the plan of the one that does the main work."""

from __future__ import annotations

from typing import Any

import lazygb as gb
from lazygb.fusion import executor
from lazygb.fusion.dag import Node
from lazygb.fusion.plan import Plan
from lazygb.fusion.recorder import this_thread
from lazygb.kernels.operations import Loop


class MainPlan:
    """An algorithm waits inside itself, so its plan can only be taken on the way to the executor."""

    def __init__(self) -> None:
        self.plan: Plan = gb.plan()
        self._size = (0, 0)
        self._evaluate = executor.evaluate

    def __enter__(self) -> None:
        executor.evaluate = self._plan_and_evaluate

    def __exit__(self, *error: object) -> None:
        executor.evaluate = self._evaluate

    def _plan_and_evaluate(self, batch: list[Node], *args: Any, **kwargs: Any) -> None:
        operations = [node.statement.operation for node in batch if node.inputs]
        size = sum(len(each.body) for each in operations if isinstance(each, Loop)), len(operations)
        if size > self._size:
            recorder = this_thread.recorder
            rest, recorder.tape = recorder.tape, batch
            try:
                self.plan, self._size = gb.plan(), size
            finally:
                recorder.tape = rest
        self._evaluate(batch, *args, **kwargs)
