"""The picture of a plan: the operations as recorded, beside the kernels that they fuse into."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import accumulate, groupby
from textwrap import wrap
from typing import Any, NamedTuple

import networkx
from matplotlib.axes import Axes

from lazygb.fusion.explain.drawing.canvas import new_figure
from lazygb.fusion.explain.drawing.layers import lay_out
from lazygb.fusion.explain.drawing.shapes import (
    FAINT,
    INK,
    WIRE,
    Arrow,
    Block,
    Font,
    boxed,
    column,
    legible,
    padded,
    paint,
    row,
    text,
)
from lazygb.fusion.explain.steps import PlannedKernel, PlannedStep
from lazygb.kernels.ir.listing import Line, counted, joined
from lazygb.kernels.ir.types import Type

_HEADING, _CAPTION, _NOTE = Font(12, weight="bold"), Font(7.5, weight="bold"), Font(8)
_CODE = Font(9.135, "DejaVu Sans Mono")  # this size makes a letter a whole number of pixels wide in a PNG
_BOLD_CODE = _CODE._replace(weight="bold")

# A longer list is folded: a placeholder stands for the items in its middle.
_MAX_OPERATIONS = 16
_MAX_LINES_IN_A_KERNEL = 12
_MAX_LINES_OF_KERNELS = 64

_MAX_INPUTS_SIDE_BY_SIDE = 5
_MAX_NAME_LENGTH = 24
_LINE_LENGTH = 64
_PRODUCT_OPS = ("mxv", "vxm", "mxm")


_Recorded = Sequence[tuple[Line, int | None, str]]  # each line, its step's place, and its fate
_Steps = Mapping[str, PlannedStep]  # by title


class _Colours(NamedTuple):
    strong: str
    pale: str
    dashed: bool = False


_KERNEL_COLOURS = (
    _Colours("#1f66b3", "#e4effb"),
    _Colours("#b85c00", "#fdeedb"),
    _Colours("#1b7a55", "#e0f4ea"),
    _Colours("#8347ad", "#f1e7f9"),
    _Colours("#bf3553", "#fce6ea"),
    _Colours("#0e7a87", "#ddf3f6"),
    _Colours("#7d6e00", "#f8f3d2"),
)
_GREY = _Colours(FAINT, "white", dashed=True)


class _Vertex(NamedTuple):
    """A box in the data-flow graph, and the lines of the listing that it shows."""

    block: Block
    lines: Sequence[Line]
    is_placeholder: bool = False


def draw_plan(
    recorded: _Recorded, steps: _Steps, summary: str, inputs: Mapping[int, Type], ax: Axes | None
) -> Axes:
    picture = padded(_picture(recorded, steps, summary, inputs), 16, 14)
    if ax is None:
        figure = new_figure((picture.width / 72, picture.height / 72), facecolor="white", layout="none")
        ax = figure.add_axes((0, 0, 1, 1))
    paint(boxed("page", picture, "white", "none", radius=0), ax)
    return ax


def _picture(recorded: _Recorded, steps: _Steps, summary: str, inputs: Mapping[int, Type]) -> Block:
    if not steps:
        note = text("Every operation has run, or has no result that is still needed.", _NOTE, FAINT)
        return padded(column([text("Nothing is pending", _HEADING), note], 4, centred=True), 20, 16)
    count = sum(len(line.ops) for line, _, _ in recorded)
    panels = [
        _panel(f"Recorded: {counted(count, 'operation')}", _operations(recorded), inputs),
        _panel(f"Fused: {summary}", _fused(steps), inputs),
    ]
    rule = Block(0, max(panel.height for panel in panels))
    rule.add(Arrow("rule", [(0, 0), (0, rule.height)], "#d9dde5", has_head=False))
    picture = row([panels[0], rule, panels[1]], 22)
    arrows = [shape for _, _, shape in picture.shapes if isinstance(shape, Arrow)]
    return column([picture, _legend()], 10) if any(arrow.dashed for arrow in arrows) else picture


def _legend() -> Block:
    entries = []
    for meaning, dashed in (("read as a value", False), ("read as a mask", True)):
        sample = Block(24, 12)
        sample.add(Arrow("key", [(0, 6), (24, 6)], dashed=dashed))
        entries.append(row([sample, text(meaning, _NOTE, FAINT)], 5))
    return row(entries, 16)


def _panel(title: str, vertices: Sequence[_Vertex], types: Mapping[int, Type]) -> Block:
    graph, outside = _data_flow(vertices)
    names = {slot: name for vertex in vertices for line in vertex.lines for slot, name in line.reads.items()}
    by_readers = defaultdict(list)
    shown = {
        slot: readers
        for slot, readers in outside.items()
        if slot in types and not all(vertices[k].is_placeholder for k in readers)
    }
    is_crowded = len(shown) > _MAX_INPUTS_SIDE_BY_SIDE  # then edges into a placeholder would be a tangle
    for slot, readers in shown.items():
        edges = tuple((k, m) for k, m in readers.items() if not (is_crowded and vertices[k].is_placeholder))
        by_readers[edges].append(slot)
    for shared, slots in by_readers.items():
        for group in [slots] if len(slots) > _MAX_INPUTS_SIDE_BY_SIDE else [[slot] for slot in slots]:
            detail = _type_label(types[group[0]]) if len(group) == 1 else counted(len(group), "input")
            node = f"input {group[0]}"
            graph.add_node(node, block=_input([names[slot] for slot in group], detail), is_input=True)
            graph.add_edges_from((node, k, {"dashed": is_mask}) for k, is_mask in shared)
    return column([text(title, _HEADING), lay_out(graph)[0]], 14, centred=True)


def _data_flow(vertices: Sequence[_Vertex]) -> tuple[Any, dict[int, dict[int, bool]]]:
    """The graph of the vertices, and its inputs as {slot: {reading vertex: whether only as a mask}}."""
    graph, writers = networkx.DiGraph(), dict[int, int]()
    outside = defaultdict[int, dict[int, bool]](dict)
    for k, vertex in enumerate(vertices):
        graph.add_node(k, block=vertex.block)
        for line in vertex.lines:
            for slot in line.reads:
                if slot not in writers:
                    outside[slot][k] = outside[slot].get(k, True) and slot == line.mask
                elif writers[slot] != k:
                    mask_only = graph.get_edge_data(writers[slot], k, {"dashed": True})["dashed"]
                    graph.add_edge(writers[slot], k, dashed=mask_only and slot == line.mask)
            writers.update(dict.fromkeys(line.writes, k))
    return graph, outside


def _items_to_fold(sizes: Sequence[int], room: int) -> range:
    """The middle items to hide so that the rest fit in `room`. A single item is never hidden."""
    sizes = [min(size, room // 3) for size in sizes]  # a long loop folds its own middle
    if sum(sizes) <= room:
        return range(0)
    head, tail = (
        max(1, sum(total <= room * 0.4 for total in accumulate(each))) for each in (sizes, sizes[::-1])
    )
    middle = range(head, len(sizes) - tail)
    return middle if len(middle) > 1 else range(0)


def _placeholder(lines: Sequence[Line], words: str, detail: str = "") -> _Vertex:
    rows = [text(f"⋯  {words}  ⋯", _NOTE), *([text(detail, _NOTE, FAINT)] if detail else [])]
    block = boxed("fold", padded(column(rows, centred=True), 28, 9), "#f6f7f9", WIRE, dashed=True)
    return _Vertex(block, lines, is_placeholder=True)


def _more_operations(lines: Sequence[Line]) -> str:
    return counted(sum(len(line.ops) for line in lines), "more operation")


def _colours(kernel: int | None) -> _Colours:
    return _GREY if kernel is None else _KERNEL_COLOURS[kernel % len(_KERNEL_COLOURS)]


def _operations(recorded: _Recorded) -> list[_Vertex]:
    middle = _items_to_fold([len(line.ops) for line, _, _ in recorded], _MAX_OPERATIONS)
    vertices = [_Vertex(_operation(*each), each[:1]) for k, each in enumerate(recorded) if k not in middle]
    if middle:
        lines = [recorded[k][0] for k in middle]
        kernels = {recorded[k][1] for k in middle} - {None}
        where = f"in {counted(len(kernels), 'kernel')}" if kernels else "all dropped"
        vertices.insert(middle.start, _placeholder(lines, _more_operations(lines), where))
    return vertices


def _operation(line: Line, kernel: int | None, fate: str) -> Block:
    colours, ink = _colours(kernel), FAINT if kernel is None else INK
    caption = text(f"{line.op}  ·  {fate}", _CAPTION, colours.strong)
    if line.op == "loop":
        body = _operations([(each, kernel, fate) for each in line.body])
        return _loop_graph(line, caption, colours, body)
    content = padded(column([caption, _code(line, ink, _LINE_LENGTH // 2)]), 8, 5)
    return boxed("operation", content, colours.pale, colours.strong, dashed=colours.dashed)


def _loop_graph(loop: Line, caption: Block, colours: _Colours, body: Sequence[_Vertex]) -> Block:
    """A loop's body, between a box for the condition and a box for the values of the next iteration."""
    graph, outside = _data_flow(body)
    initial, final = (set(slots) for slots in zip(*loop.carried, strict=True))
    names = {slot: name for line in loop.body for slot, name in line.writes.items() if slot in final}
    head = column([caption, _code(loop, colours.strong, _LINE_LENGTH)])
    tail = text(f"next {_short_list(list(names.values()))}", _CODE, colours.strong)
    for node, content in (("head", head), ("tail", tail)):
        graph.add_node(node, block=boxed("turn", padded(content, 10, 4), "white", colours.strong, radius=10))
    for k, vertex in enumerate(body):
        masks = [outside[slot][k] for slot in initial if k in outside.get(slot, ())]
        if masks or not graph.pred[k]:
            graph.add_edge("head", k, dashed=bool(masks) and all(masks))
        if not graph.succ[k] or any(not final.isdisjoint(line.writes) for line in vertex.lines):
            graph.add_edge(k, "tail")
    inside, corners = lay_out(graph)
    ends = []
    for node in ("tail", "head"):  # each is alone in its layer, so no box blocks the back edge
        (x, y), block = corners[node], graph.nodes[node]["block"]
        ends.append((x + block.width, y + block.height / 2))
    return _loop_frame(inside, ends[0], ends[1], colours, 10)


def _loop_frame(
    inside: Block, start: tuple[float, float], end: tuple[float, float], colours: _Colours, margin: float
) -> Block:
    """A border around a loop's body, with the back edge up its right side."""
    side = inside.width + 16
    content = Block(side, inside.height, list(inside.shapes))
    content.add(Arrow("back edge", [start, (side, start[1]), (side, end[1]), end], colours.strong))
    return boxed("loop", padded(content, 10, margin), "white", colours.strong, 7, colours.dashed)


def _fused(steps: _Steps) -> list[_Vertex]:
    titles, kernels = list(steps), list(steps.values())
    sizes = [min(len(kernel.ops), _MAX_LINES_IN_A_KERNEL) + 5 for kernel in kernels]
    middle = _items_to_fold(sizes, _MAX_LINES_OF_KERNELS)
    vertices = [
        _Vertex(_kernel(k, titles[k], each), each._lines) for k, each in enumerate(kernels) if k not in middle
    ]
    if middle:
        lines = [line for k in middle for line in kernels[k]._lines]
        noun = "kernel" if all(isinstance(each, PlannedKernel) for each in kernels) else "step"
        first, last = titles[middle[0]], titles[middle[-1]]
        which = f"kernels {middle[0]} to {middle[-1]}" if noun == "kernel" else f"{first} to {last}"
        vertices.insert(middle.start, _placeholder(lines, counted(len(middle), f"more {noun}"), which))
    return vertices


def _kernel(number: int, name: str, kernel: PlannedStep) -> Block:
    colours, ops = _colours(number), joined(kernel.ops)
    summary = ops if len(ops) <= _LINE_LENGTH - 16 else counted(len(kernel.ops), "operation")
    title = text(f"{name}  ·  {summary}", _NOTE._replace(weight="bold"), colours.strong)
    notes = [text(f"stores {_short_list(kernel._stores)}", _NOTE, colours.strong)]
    if kernel.reason:
        notes += [text(each, _NOTE, FAINT) for each in wrap(kernel._note, _LINE_LENGTH + 16)]
    content = column([title, _statements(kernel._lines, colours), column(notes)], 5)
    if not isinstance(kernel, PlannedKernel):
        return boxed("exchange", padded(content, 10, 7), "white", colours.strong, radius=0)
    return boxed("kernel", padded(content, 10, 7), colours.pale, colours.strong, radius=6)


def _statements(lines: Sequence[Line], colours: _Colours) -> Block:
    middle = _items_to_fold([len(line.ops) for line in lines], _MAX_LINES_IN_A_KERNEL)
    # The matrix product is a kernel's main work, so it is always shown.
    product = next((k for k in middle if lines[k].op in _PRODUCT_OPS), None)
    rows = []
    for is_folded, run in groupby(range(len(lines)), lambda k: k in middle and k != product):
        part = [lines[k] for k in run]
        if is_folded and len(part) > 1:
            rows.append(padded(text(f"⋯  {_more_operations(part)}  ⋯", _NOTE, FAINT), 0, 2))
        else:
            rows += [_statement(line, colours) for line in part]
    return column(rows, 1.5)


def _statement(line: Line, colours: _Colours) -> Block:
    if line.op != "loop":
        return _code(line, INK, _LINE_LENGTH)
    head = _code(line, colours.strong, _LINE_LENGTH)
    inside = column([head, padded(_statements(line.body, colours), 12, 0)], 2)
    start, end = (inside.width - 6, inside.height - head.height / 2), (head.width + 6, head.height / 2)
    return padded(_loop_frame(inside, start, end, colours, 5), 0, 3)


def _code(line: Line, colour: str, columns: int) -> Block:
    """A statement's text, broken after `<<` if it is longer than `columns`."""
    target, source = line.target, line.source
    for name in sorted({*line.reads.values(), *line.writes.values()}, key=len, reverse=True):
        target, source = target.replace(name, _short_name(name)), source.replace(name, _short_name(name))
    if line.op == "loop":
        return text(source, _BOLD_CODE, colour)
    if len(target) + len(source) + 4 <= columns:
        return text(f"{target} << {source}", _CODE, colour)
    wrapped = partial(wrap, width=_LINE_LENGTH, subsequent_indent="    ", placeholder=" …")
    rows = wrapped(f"{target} <<", max_lines=2) + wrapped(source, initial_indent="  ", max_lines=3)
    return column([text(each, _CODE, colour) for each in rows])


def _input(names: Sequence[str], detail: str) -> Block:
    content = column([text(_short_list(names, 18), _BOLD_CODE), text(detail, Font(7), FAINT)], centred=True)
    return boxed("input", padded(content, 11, 3), "#f1f3f6", "#aab2c0", radius=13)


def _type_label(type: Type) -> str:
    sizes = " × ".join(f"{size:,}" for size in type.shape)
    return f"{type.dtype.name} {f'[{sizes}]' if sizes else 'scalar'}"


def _short_name(name: str) -> str:
    name = legible(name, _CODE)
    return name if len(name) <= _MAX_NAME_LENGTH else f"{name[: _MAX_NAME_LENGTH - 9]}…{name[-8:]}"


def _short_list(names: Sequence[str], columns: int = 48) -> str:
    short = [*map(_short_name, names)]
    fit = max(1, sum(total <= columns for total in accumulate(len(name) + 2 for name in short)))
    return ", ".join(short[:fit]) + (f" and {len(short) - fit} more" if fit < len(short) else "")
