"""Laying out C++ text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from textwrap import indent

_WIDTH = 108  # leaves room for the indent of a struct's members


def block(head: str, lines: Iterable[str], end: str = "") -> str:
    body = indent("\n".join(lines), "  ")
    return f"{head} {{\n{body}\n}}{end}" if body else f"{head} {{}}{end}"


def function(head: str, lines: Sequence[str]) -> str:
    """On one line, if it is a single short statement."""
    short = f"{head} {{ {' '.join(lines)} }}"
    return short if len(lines) == 1 and len(short) <= _WIDTH else block(head, lines)


def listed(start: str, items: Iterable[str], end: str = ";") -> list[str]:
    """`start a, b, c end`, wrapped as needed. No items give no lines."""
    lines: list[str] = []
    for item in items:
        if not lines:
            lines.append(start + item)
        elif len(lines[-1]) + len(item) + 4 < _WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1] += ","
            lines.append(" " * len(start) + item)
    return [*lines[:-1], lines[-1] + end] if lines else []


def true_flags(**truths: object) -> list[str]:
    """Declare the flags that are true. The skeletons' base structs make the others false."""
    return listed("static constexpr bool ", (f"{name} = true" for name, truth in truths.items() if truth))


def as_comment(text: str) -> str:
    """One line of any text, made safe to follow `//`."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text).rstrip()
    # A final backslash, or its trigraph, would pull the next line of code into the comment.
    return f"{printable} ." if printable.endswith(("\\", "??/")) else printable
