"""The installed CuPy finds the NVRTC of its extra, which compiles a level of a search. No GPU is needed."""

import cupy
from cupy.cuda import nvrtc

import lazygb as gb
from lazygb.kernels.cuda.cupy_kernels import OPTIONS

A = gb.Matrix.from_coo(range(199), range(1, 200), True, nrows=200, ncols=200)
seen = gb.Vector.from_coo([0, 7], True, size=200)
frontier = seen.vxm(A, gb.semiring.any_pair[bool]).new(mask=~seen.S)
(kernel,) = gb.plan(frontier, frontier.reduce(gb.monoid.lor).new()).kernels

program = nvrtc.createProgram(kernel.source("cuda"), "kernel.cu", [], [])
nvrtc.compileProgram(program, [*OPTIONS, "--device-as-default-execution-space", "-arch=sm_80"])
if not (code := nvrtc.getCUBIN(program)):
    raise SystemExit("NVRTC gave no code")
print(f"CuPy {cupy.__version__} with NVRTC {nvrtc.getVersion()} made {len(code)} bytes")
