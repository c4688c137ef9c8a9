"""A process's memory, once it has started."""

import ctypes
import gc
import sys


def trim_and_freeze_heap() -> None:
    """Hand back what only the start needed, and keep the rest out of the collector's way."""
    gc.collect()
    gc.freeze()  # a full collection over all that was imported would stall a frame
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):  # glibc's
        trim(0)
