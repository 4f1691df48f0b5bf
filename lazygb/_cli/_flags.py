import argparse
import math
import re
from collections.abc import Callable
from typing import Any

Flags = dict[str, dict[str, Any]]  # each flag's keywords for `add_argument`


def whole_number(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < least:
            kind = "a positive integer" if least else "an integer of at least 0"
            raise argparse.ArgumentTypeError(f"expected {kind}, not {text!r}")
        return int(text)

    return convert


def number_up_to(most: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (0 <= number <= most and math.isfinite(number)):
            limits = "of at least 0" if math.isinf(most) else f"from 0 to {most:g}"
            raise argparse.ArgumentTypeError(f"expected a number {limits}, not {text!r}")
        return number

    return convert


def count(help: str, default: int | None = None, least: int = 0) -> dict[str, Any]:
    return _with_default(help, default) | {"type": whole_number(least), "metavar": "N"}


def amount(help: str, default: float | None = None, most: float = math.inf) -> dict[str, Any]:
    return _with_default(help, default) | {"type": number_up_to(most), "metavar": "X"}


def switch(help: str) -> dict[str, Any]:
    return {"action": "store_true", "help": help}


def required(metavar: str, help: str) -> dict[str, Any]:
    return {"required": True, "metavar": metavar, "help": help}


def _with_default(help: str, default: float | None) -> dict[str, Any]:
    return {"default": default, "help": help if default is None else f"{help} (default: {default:g})"}
