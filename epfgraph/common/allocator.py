"""Keeping freed memory for the next array."""

import ctypes
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
_LARGEST_KEPT, _KEPT = 32 << 20, 128 << 20  # bytes


def keep_freed_memory() -> None:
    """glibc hands each step's arrays back to the system, which costs a tenth of training's time.

    This cannot be undone, so only the commands call it. A user's own settings stand.
    """
    is_set = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not is_set:
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_M_TRIM_THRESHOLD, _KEPT)
