"""Assembles the stand-ins into `cupy` and `cupyx`, and puts them in the place of the real ones."""

import sys
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

import pytest

from . import cuda_api, errors, sparse
from .arrays import ndarray
from .device import EmulatedDevice, plugged_in
from .raw import RawModule
from .routines import ROUTINES

CONTENTS = {
    "cupy": {
        **ROUTINES,
        "__version__": "14.2.0",
        "ndarray": ndarray,
        "get_default_memory_pool": cuda_api.MemoryPool,
        "RawModule": RawModule,
    },
    "cupy.cuda": {
        "is_available": cuda_api.is_available,
        "Device": cuda_api.Device,
        "Stream": cuda_api.Stream,
        "get_current_stream": cuda_api.get_current_stream,
    },
    "cupy.cuda.runtime": {
        "CUDARuntimeError": errors.CUDARuntimeError,
        "driverGetVersion": lambda: 13000,
        "getDevice": cuda_api.get_device,
        "getDeviceCount": cuda_api.get_device_count,
        "getDeviceProperties": cuda_api.get_device_properties,
    },
    "cupy.cuda.driver": {
        "CUDADriverError": errors.CUDADriverError,
        "occupancyMaxActiveBlocksPerMultiprocessor": cuda_api.max_active_blocks,
    },
    "cupy.cuda.nvrtc": {
        "getVersion": cuda_api.get_nvrtc_version,
        "getSupportedArchs": cuda_api.get_supported_architectures,
    },
    "cupy.cuda.memory": {"OutOfMemoryError": errors.OutOfMemoryError},
    "cupy.cuda.compiler": {"CompileException": errors.CompileException},
    "cupyx": {},
    "cupyx.scipy": {},
    "cupyx.scipy.sparse": {
        "issparse": sparse.issparse,
        "csr_matrix": sparse.csr_matrix,
        "csc_matrix": sparse.csc_matrix,
        "coo_matrix": sparse.coo_matrix,
    },
}


def _assemble():
    modules = {}
    for name, contents in CONTENTS.items():
        modules[name] = module_from_spec(ModuleSpec(name, loader=None, is_package=True))
        vars(modules[name]).update(contents)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, modules[name])
    return modules


# Built once, because a back end keeps the module that it first imported.
STAND_INS = _assemble()
beside_a_real_gpu = False  # set by --gpu


def _unload_cupy():
    names = [name for name in sys.modules if name.startswith("cupy") and name.split(".")[0] in CONTENTS]
    return {name: sys.modules.pop(name) for name in names}


@contextmanager
def emulated_gpu(seed=0, **options):
    """Make `import cupy` give the stand-in, and yield its `EmulatedDevice`, which takes the `options`."""
    if beside_a_real_gpu:  # the back end caches buffers and kernels, and must not mix real with emulated
        pytest.skip("it needs the emulator: run it without --gpu")
    device = EmulatedDevice(seed, **options)
    displaced = _unload_cupy()
    sys.modules.update(STAND_INS)
    try:
        with plugged_in(device):
            yield device
    finally:
        _unload_cupy()
        sys.modules.update(displaced)
