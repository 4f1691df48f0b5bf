"""Running pending nodes."""

import threading
from typing import Any

from lazygb.fusion.dag import release_inputs
from lazygb.kernels.numpy.coordinates import settle
from lazygb.kernels.numpy.statements import Interpreter
from lazygb.kernels.storage import Draft

lock = threading.RLock()


def evaluate(batch: Any, profiles: Any) -> None:
    interpreter = Interpreter(lambda statement, sparsity: False)
    for node in batch:
        if node.inputs:
            values = [settle(each.value) if isinstance(each.value, Draft) else each.value for each in node.inputs]
            node.value = interpreter.run(node.statement, values)
            release_inputs([node])
