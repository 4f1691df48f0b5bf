import sys

import numpy as np
import pytest

from lazygb.kernels.cuda.cupy_kernels import NAME, Parameter, RawKernel
from lazygb.kernels.launch.backend import BackendUnavailable

PARAMETERS = [Parameter("value", "int", np.int32), Parameter("out", "int", np.int32, is_array=True)]
SOURCE = f"""
extern "C" __global__ void {NAME}(int value, int* out) {{
  if (threadIdx.x < 4) out[threadIdx.x] = value;
}}"""
SEVEN = np.int32(7)
MISTAKES = {
    "takes 2 arguments, but was given 1": lambda out: (SEVEN,),
    "value must be a NumPy scalar of int32, not int": lambda out: (7, out),
    "value must be a NumPy scalar of int32, not int64": lambda out: (np.int64(7), out),
    "out must be a device array of int32, not ndarray of int32": lambda out: (SEVEN, out.get()),
    "out must be a device array of int32, not ndarray of float32": lambda out: (SEVEN, out.view("f4")),
    "out must be contiguous": lambda out: (SEVEN, out[::2]),
}


@pytest.fixture
def fill(cuda):
    return RawKernel(SOURCE, PARAMETERS, False)


def test_wrong_arguments_are_named_and_nothing_is_launched(fill):
    out = sys.modules["cupy"].zeros(8, np.int32)
    for message, arguments in MISTAKES.items():
        with pytest.raises((TypeError, ValueError), match=message):
            fill(4, *arguments(out))
    assert not out.get().any()
    fill(4, SEVEN, out)
    assert out.get().tolist() == [7] * 4 + [0] * 4


def test_an_array_on_another_gpu_is_refused(emulator, fill, monkeypatch):
    cupy = sys.modules["cupy"]
    out = cupy.zeros(4, np.int32)
    monkeypatch.setattr(cupy.cuda.runtime, "getDevice", lambda: 1)
    with pytest.raises(ValueError, match="on GPU 0, but GPU 1 is current"):
        fill(4, SEVEN, out)


def test_a_failed_compile_gives_the_compilers_words(cuda):
    with pytest.raises(BackendUnavailable, match=r"(?s)NVRTC failed.*undeclared_name"):
        RawKernel(SOURCE.replace("= value", "= undeclared_name"), PARAMETERS, False)
