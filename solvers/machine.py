"""What this machine offers."""

import ctypes
import os
import signal
from collections.abc import Callable


def usable_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def total_memory() -> int:
    """Bytes."""
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    import psutil

    return int(psutil.virtual_memory().total)


def with_this_process() -> Callable[[], None]:
    """What a solver's process does first. All is looked up here, as that is not safe after a fork."""
    import resource  # not on Windows, which can still import this module

    parent, prctl = os.getpid(), getattr(ctypes.CDLL(None), "prctl", None)
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]

    def set_up() -> None:
        if prctl:
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))  # every probe is an open file
            prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG: no solver outlives its job
        if os.getppid() != parent:
            os._exit(1)

    return set_up
