"""The struct that a kernel is called with: its control block, then a field for each value in memory."""

from __future__ import annotations

from collections.abc import Mapping

from lazygb.kernels.codegen.abi import CONTROL, POLICY, Field, Struct, scalar_struct
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.listing import ROLES
from lazygb.kernels.ir.numbering import Numbering


class ArgumentLayout(Numbering):
    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        products = (sweep.product for sweep in kernel.sweeps if sweep.product)
        self.matvecs = [product for product in products if product.pull_rule]
        self.scalars, self.vectors, self.matrices = (
            [f"{role}{k}" for k in range(len(types))] for role, types in zip(ROLES, self.by_rank, strict=True)
        )
        self.policies = [f"policy{k}" for k in range(len(self.matvecs))]
        self.scalar = scalar_struct(
            -(-max((each._storage.itemsize for each in kernel.compound_types), default=8) // 8)
        )
        self.struct = self.struct_with({})

    def struct_with(self, comments: Mapping[str, str]) -> Struct:
        """`VectorLauncher` relies on this order of the fields."""
        kinds: list[tuple[str | Struct, list[str]]] = [
            (CONTROL, ["control"]),
            ("Vector*", self.vectors),
            ("Matrix*", self.matrices),
            (self.scalar, self.scalars),
            (POLICY, self.policies),
        ]
        fields = (Field(type, name, comments.get(name, "")) for type, names in kinds for name in names)
        return Struct("Arguments", "", *fields)

    def word(self, slot: int) -> int:
        """The index of the first word of a slot's field."""
        return self.struct[self.name(slot)]
