"""A kernel description as text, for `plan.explain()` and for the validator's errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from lazygb.kernels.ir.description import Cover, Kernel, Product, Reindex, Repeat, Stage, Sweep
from lazygb.kernels.ir.numbering import Numbering
from lazygb.kernels.ir.reads import Entry, read_by
from lazygb.kernels.ir.scalar import TRUE, Expr, in_order


def print_kernel(kernel: Kernel) -> str:
    return "\n".join(_Printer(kernel).lines())


class _Printer:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self._name = kernel, Numbering(kernel).name

    def lines(self) -> Iterator[str]:
        kernel, name = self._kernel, self._name
        for verb, slots in (("takes", kernel.inputs), ("gives", kernel.outputs)):
            typed = (f"{name(s)}: {kernel.types[s].dtype}{' iso' * kernel.is_iso(s)}" for s in slots)
            yield f"{verb} {', '.join(typed)}"
        yield from self._stages(kernel.stages)

    def _stages(self, stages: Iterable[Stage]) -> Iterator[str]:
        for stage in stages:
            if isinstance(stage, Repeat):
                pairs = (map(self._name, move) for move in stage.moves)
                moves = (f"move {source} to {to}" for to, source in pairs if source != to)
                head, body = f"while {self._text(stage.condition)}", [*self._stages(stage.body), *moves]
            elif isinstance(stage, Sweep):
                if stage.only_renames:
                    continue
                covers = " and ".join(map(self._cover, stage.covers)) or "every position"
                covers += "".join(f" outside {self._cover(frozenset([slot]))}" for slot in stage.excluded)
                key = (
                    stage.lookup
                    and f" where {self._name(stage.lookup.slot)} is {self._text(stage.lookup.key)}"
                )
                head, body = f"sweep over {covers}{key or ''}", list(self._sweep(stage))
            elif isinstance(stage, Reindex):
                head, body = "scatter" if stage.scatters else "gather", [self._reindex(stage)]
            else:
                head, body = "once", [f"{self._name(s)} = {self._entry(each)}" for s, each in stage.entries]
            yield f"{head}:"
            yield from (f"    {line}" for line in body)

    def _reindex(self, stage: Reindex) -> str:
        target, source, indices = (
            self._name(stage.slot),
            self._name(stage.source),
            map(self._name, stage.indices),
        )
        if stage.add:
            groups = next((f"by label in {labels}" for labels in indices), "across its lanes")
            return f"{target} = reduce by {stage.add.primitive}: {source}, {groups}"
        key = f"[{'::'.join(indices)}]"
        return (
            f"{target}{key} = {source}" if stage.scatters else f"{target} = {source}{key}"
        ) + ", iso" * stage.is_iso

    def _cover(self, cover: Cover) -> str:
        either = " or ".join(sorted(map(self._name, cover)))
        return f"({either})" if len(cover) > 1 else either or "no position"

    def _sweep(self, sweep: Sweep) -> Iterator[str]:
        if sweep.product:
            yield from self._product(sweep.product)
        for store in sweep.stores:
            how = ", iso" * store.is_iso + ", in place" * (store.overwrites is not None)
            yield f"{self._name(store.slot)} = {self._entry(store.entry)}{how}"
        for total in sweep.sums:
            yield f"{self._name(total.slot)} = reduce by {total.add.primitive}: {self._entry(total.entry)}"

    def _product(self, product: Product) -> Iterator[str]:
        operands = [self._name(product.left), self._name(product.right)]
        operands[self._kernel.types[product.right].rank == 2] += ".T" * product.transposed
        term = f"{product.add.primitive} of {self._text(product.term)}{', iso' * product.is_iso}"
        operands[1] = f"each of the {product.lanes} of {operands[1]}" if product.lanes else operands[1]
        yield f"{self._name(product.slot)} = {' @ '.join(operands)}, by {term}"
        if product.wanted is not TRUE:
            yield f"    only where {self._text(product.wanted)}"
        if product.improves is not TRUE:
            yield f"    keeping a term only if {self._text(product.improves)}"
        if product.stops_at_first or product.stops_at is not None:
            yield f"    leaving a row at {'its first term' if product.stops_at_first else product.stops_at}"
        if product.reusable_mask is not None:
            yield f"    pull may probe {self._name(product.reusable_mask)} for {self._name(product.right)}"

    def _entry(self, entry: Entry) -> str:
        return self._text(entry.value) + ("" if entry.present is TRUE else f" if {self._text(entry.present)}")

    def _text(self, root: Expr) -> str:
        """A long subexpression that is used twice is written once, or the text could grow exponentially."""
        order = in_order(root)
        uses = Counter(arg for expr in order for arg in expr.args)
        texts: dict[Expr, str] = {}
        shared: list[str] = []
        for expr in order:
            if read := read_by(expr):
                text = f"has({self._name(read.slot)})" if read.part == "has" else self._name(read.slot)
            elif expr.args:
                function = (
                    expr.dtype
                    if expr.op in ("cast", "made_of")
                    else f"part{expr.data}"
                    if expr.op == "part"
                    else expr.op
                )
                text = f"{function}({', '.join(texts[arg] for arg in expr.args)})"
            else:
                text = str(expr.data)
            if uses[expr] > 1 and len(text) > 30:
                shared.append(f"#{len(shared)} = {text}")
                text = f"#{len(shared) - 1}"
            texts[expr] = text
        return texts[root] + (f" [{'; '.join(shared)}]" if shared else "")
