"""How many cores this process may keep busy."""

import os


def available_cores() -> int:
    """All that it can run on, or fewer if OMP_NUM_THREADS says so, as it does in a sweep's workers."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return min(own, max(1, int(wanted))) if wanted.isdecimal() else own
