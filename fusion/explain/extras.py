from __future__ import annotations

from importlib import import_module
from typing import Any


def require(package: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(
            f"this needs {package}, which comes with lazygb's `draw` extra: pip install 'lazygb[draw]'",
            name=package,
        ) from error
