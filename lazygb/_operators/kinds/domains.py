"""A domain maps each type that an operator accepts to the type in which it computes."""

from collections.abc import Mapping

from lazygb.kernels.ir.types import ALL, BOOL, FLOATS, FP32, FP64, INT32, INT64, INTEGERS, DataType

Domain = Mapping[DataType, DataType]

ANY_TYPE: Domain = {dtype: dtype for dtype in ALL}
ONLY_INTEGERS: Domain = {dtype: dtype for dtype in INTEGERS}
ONLY_FLOATS: Domain = {dtype: dtype for dtype in FLOATS}
ONLY_NUMBERS: Domain = {**ONLY_INTEGERS, **ONLY_FLOATS}
AS_BOOL: Domain = dict.fromkeys(ALL, BOOL)
AS_FLOAT: Domain = {dtype: FP32 if dtype is FP32 or dtype.np_type.itemsize <= 2 else FP64 for dtype in ALL}
AS_INDEX: Domain = {dtype: INT32 if dtype is INT32 else INT64 for dtype in ALL}
