import itertools
from collections import Counter

from lazygb._cli._results import Figures

_MAX_ROWS = 24


def format_summary(run: Figures, step_name: str | None) -> str:
    vertices, entries = run["vertices"], run["entries"]
    size = f"{vertices:,} {'vertex' if vertices == 1 else 'vertices'}, "
    size += f"{entries:,} {'entry' if entries == 1 else 'entries'}"
    facts = {"graph": f"{run['graph']}: {size}, loaded in {_duration(run['load_seconds'])}"}
    if "source" in run:
        why = " (a vertex of highest degree; choose another with --source)" * run["source_is_default"]
        facts["source"] = f"{run['source']!r}{why}"
    for name, value in run["result"].items():
        facts[name.replace("_", " ")] = _route(value) if name == "path" and value else _format(value)
    times = [f"{_duration(run['seconds'])} on {run['backend']}"] if run["backend"] else []
    times += [f"{_duration(run['compile_seconds'])} to compile"] if run["compiles"] else []
    facts["time"] = ", ".join([*times, f"{_duration(run['elapsed_seconds'])} in all"])
    if "ranks" in run:
        exchanged = f"{run['exchanged_bytes']:,} bytes in {_duration(run['exchange_seconds'])}"
        facts["ranks"] = f"{run['ranks']:,}, which exchanged {exchanged}"
    if run.get("traversed_edges_per_second") is not None:
        facts["speed"] = f"{run['traversed_edges_per_second']:,.0f} traversed edges per second"
    width = max(map(len, facts))
    lines = [f"{name:{width}}  {fact}".replace("\n", "\n  " + " " * width) for name, fact in facts.items()]
    if step_name and run["steps"]:
        lines += ["", *_step_table(run["steps"], step_name)]
    return "\n".join(lines)


def _step_table(steps: list[Figures], step_name: str) -> list[str]:
    groups = _groups(steps)
    rows = [[step_name, "frontier", "direction", "edges inspected", "time"]]
    for group in groups:
        part = steps[group.start : group.stop]
        directions = Counter(step["direction"] for step in part)
        mixture = ", ".join(f"{count} {direction}" for direction, count in directions.most_common())
        rows.append(
            [
                f"{group[0]}-{group[-1]}" if len(group) > 1 else str(group[0]),
                _format(sum(step["frontier"] for step in part)),
                mixture if len(directions) > 1 else part[0]["direction"],
                _format(sum(step["edges"] for step in part)),
                _duration(sum(step["seconds"] for step in part)),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    if len(groups) < len(steps):
        lines.append(f"A range shows the sums over its {step_name}s; --json lists each one.")
    return lines


def _groups(steps: list[Figures]) -> list[range]:
    """The steps in each row of the table: one, or a round number if they would not fit on a screen."""
    lengths = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    length = next(length for length in lengths if length * _MAX_ROWS >= len(steps))
    return [range(start, min(start + length, len(steps))) for start in range(0, len(steps), length)]


def _format(value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        names = [repr(each["vertex"]) for each in value]
        width = max(map(len, names))
        return "\n".join(
            f"{name:{width}}  {_format(each['value'])}" for name, each in zip(names, value, strict=True)
        )
    if isinstance(value, list):
        return "; ".join(map(_format, value))
    if value is None:
        return "none"
    return f"{value:,}" if isinstance(value, int) else f"{value:,.6g}"


def _route(vertices: list[object]) -> str:
    names = list(map(repr, vertices))
    if len(names) > _MAX_ROWS:
        names[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = ["..."]
    return " -> ".join(names)


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3f} ms"
