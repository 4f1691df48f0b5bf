"""The stand-in for `cupy.ElementwiseKernel`, which wraps an operation into a whole kernel."""

import math
import struct
from typing import NamedTuple

import numpy as np

from .arrays import host_view, ndarray, operand
from .cuda_api import get_current_stream
from .device import Launch, current_device
from .host_kernel import Argument, load_kernel
from .raw import as_argument

BLOCK_SIZE = 128  # CuPy's default

C_TYPES = {
    "bool": "bool",
    "int8": "signed char",
    "int16": "short",
    "int32": "int",
    "int64": "long long",
    "uint8": "unsigned char",
    "uint16": "unsigned short",
    "uint32": "unsigned int",
    "uint64": "unsigned long long",
    "float32": "float",
    "float64": "double",
}

# As in CuPy, a raw argument is an object that can be indexed, and not a pointer.
KERNEL = """\
template <class T>
class CArray {{
  T* data_;
  long size_, step_;

 public:
  __device__ long size() const {{ return size_; }}
  __device__ T& operator[](long i) {{ return data_[i * step_]; }}
  __device__ const T& operator[](long i) const {{ return data_[i * step_]; }}
}};

struct CIndexer {{
  long size_;
  __device__ long size() const {{ return size_; }}
}};

{typedefs}
{preamble}

extern "C" __global__ void {name}({parameters}) {{
#pragma unroll 1
  for (long i = long(blockIdx.x) * blockDim.x + threadIdx.x; i < _ind.size();
       i += long(blockDim.x) * gridDim.x) {{
    {elements}
    {operation};
  }}
}}
"""


class Parameter(NamedTuple):
    name: str
    type: str  # the name of a dtype, or one letter that stands for any
    raw: bool
    is_input: bool


def _parse(declarations, is_input):
    parameters = []
    for declaration in declarations.split(",") if declarations else ():
        *keywords, type_name, name = declaration.split()
        if set(keywords) - {"raw"}:
            raise ValueError(f"Unknown keyword in {declaration!r}")
        if name == "i":
            raise ValueError("Can not use 'i' as a parameter name")
        type_name = type_name if len(type_name) == 1 else np.dtype(type_name).name
        parameters.append(Parameter(name, type_name, bool(keywords), is_input))
    return parameters


class ElementwiseKernel:
    def __init__(self, in_params, out_params, operation, name="kernel", *, preamble="", options=()):
        if not (name.isascii() and name.isidentifier()):
            raise ValueError(f'Invalid kernel name: "{name}"')
        if not isinstance(options, tuple):
            raise TypeError("Argument 'options' has incorrect type (expected tuple)")
        self.name = name
        self._inputs, self._outputs = _parse(in_params, True), _parse(out_params, False)
        self._parameters = self._inputs + self._outputs
        self._operation, self._preamble, self._options = operation, preamble, options

    def __call__(self, *args, size=None):
        current_device()
        if len(args) not in (len(self._inputs), len(self._parameters)):
            raise TypeError(f"Wrong number of arguments for {self.name!r}: {len(args)}")
        given = list(zip(self._parameters, map(operand, args), strict=False))
        shape = _loop_shape(given, size)
        dtypes = self._decide_types(given)
        outputs = args[len(self._inputs) :] or self._new_outputs(shape, dtypes, size)
        for parameter, output in zip(self._outputs, outputs, strict=True):
            if host_view(output).shape != shape and not parameter.raw:
                raise ValueError("Out shape is mismatched")
        if math.prod(shape):
            self._launch((*args[: len(self._inputs)], *outputs), shape, dtypes)
        return outputs[0] if len(outputs) == 1 else outputs

    def _decide_types(self, given):
        """The dtype for each declared type. As in CuPy, arrays must match it and scalars are cast to it."""
        dtypes = {p.type: np.dtype(p.type) for p in self._parameters if len(p.type) > 1}
        for parameter, value in given:
            if isinstance(value, np.ndarray):
                declared = dtypes.setdefault(parameter.type, value.dtype)
                if declared != value.dtype:
                    raise TypeError(f"Type is mismatched. {parameter.name} {value.dtype} {declared}")
        return dtypes

    def _new_outputs(self, shape, dtypes, size):
        if size is None and any(parameter.raw for parameter in self._outputs):
            raise ValueError("Output array size is Undecided")
        return tuple(ndarray(shape, dtypes[parameter.type]) for parameter in self._outputs)

    def _launch(self, values, shape, dtypes):
        bound = list(zip(self._parameters, values, strict=True))
        arguments, flattened = [], []
        for parameter, value in bound:
            if not isinstance(value, ndarray):
                arguments.append(as_argument(np.array(value, dtypes[parameter.type])))
                continue
            host = host_view(value)
            flat = (host if parameter.raw else np.broadcast_to(host, shape)).reshape(-1)
            flattened.append((parameter, host, flat))
            layout = struct.pack("Pll", flat.ctypes.data, flat.size, flat.strides[0] // flat.itemsize)
            arguments.append(Argument("s", layout, value.data.mem))
        size = math.prod(shape)
        arguments.append(as_argument(size))

        grid, block = (-(-size // BLOCK_SIZE),), (min(BLOCK_SIZE, size),)
        launch = Launch(self.name, "elementwise", grid, block, get_current_stream(), False)
        load_kernel(self._source(bound, dtypes), self.name, self._options).run(launch, arguments)
        for parameter, host, flat in flattened:
            if not parameter.is_input and not np.may_share_memory(host, flat):
                host[...] = flat.reshape(host.shape)  # flattening made a copy, so write it back

    def _source(self, bound, dtypes):
        declarations, elements = [], []
        for parameter, value in bound:
            const = "const " if parameter.is_input else ""
            c_type, name = C_TYPES[dtypes[parameter.type].name], parameter.name
            if not isinstance(value, ndarray):
                declarations.append(f"{const}{c_type} {name}")
            elif parameter.raw:
                declarations.append(f"{const}CArray<{c_type}> {name}")
            else:
                declarations.append(f"{const}CArray<{c_type}> _raw_{name}")
                elements.append(f"{const}{c_type}& {name} = _raw_{name}[i];")
        letters = sorted(name for name in dtypes if len(name) == 1)
        return KERNEL.format(
            name=self.name,
            typedefs="\n".join(f"typedef {C_TYPES[dtypes[letter].name]} {letter};" for letter in letters),
            parameters=", ".join([*declarations, "CIndexer _ind"]),
            elements="\n    ".join(elements),
            preamble=self._preamble,
            operation=self._operation,
        )


def _loop_shape(given, size):
    shapes = [
        value.shape for parameter, value in given if isinstance(value, np.ndarray) and not parameter.raw
    ]
    if size is None and not shapes:
        raise ValueError("Loop size is undecided.")
    if size is not None and shapes:
        raise ValueError("Specified 'size' can be used only if all of the ndarray are 'raw'.")
    return np.broadcast_shapes(*shapes) if shapes else (int(size),)
