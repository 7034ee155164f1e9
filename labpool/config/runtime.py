"""Settings of the process itself that keep a long-running server quick and small."""

import ctypes
import gc
import platform

_M_ARENA_MAX = -8


def collect_seldom() -> None:
    """Starting up and a large batch both make objects by the hundred thousand. By default they set off full
    collections that walk every loaded module, and the time no longer grows in step with the batch."""
    gc.set_threshold(20_000, 10, 10)


def tune() -> None:
    """Call it once the application is loaded."""
    collect_seldom()
    gc.freeze()
    if platform.libc_ver()[0] == "glibc":
        # With an arena each, every thread would keep the memory of the largest request that it ever served.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
