"""A Windows job object, which ends its processes when it is closed, as it is however this process ends."""

from __future__ import annotations

import ctypes
from functools import cache

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, on a 64-bit machine."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("rest", ctypes.c_uint64 * 15))


@cache
def _kernel32() -> ctypes.CDLL:
    library = ctypes.CDLL("kernel32")  # 64-bit Windows has one calling convention
    library.CreateJobObjectW.restype = library.OpenProcess.restype = ctypes.c_void_p
    return library


class WindowsJob:
    """Holds a process and those that it starts from now on. If the system refuses, it holds nothing."""

    def __init__(self, pid: int) -> None:
        system, limits = _kernel32(), _Limits(flags=_KILL_ON_JOB_CLOSE)
        self._handle = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        process = ctypes.c_void_p(system.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
        system.SetInformationJobObject(
            self._handle, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        system.AssignProcessToJobObject(self._handle, process)
        system.CloseHandle(process)

    def close(self) -> None:
        _kernel32().CloseHandle(self._handle)
