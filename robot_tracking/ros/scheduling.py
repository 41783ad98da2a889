"""Real-time priority and CPU pinning, where the system permits them."""

from __future__ import annotations

import os


def apply_scheduling(priority: int | None, cpu: int | None) -> list[str]:
    """Apply both to every thread of this process. Returns a sentence for each that was denied."""
    if priority is None and cpu is None:
        return []
    if not hasattr(os, "sched_setscheduler"):
        return ["controller.priority and controller.cpu need Linux. Running without them."]
    # The middleware's threads deliver the joint states, so they must not be left behind.
    threads = [int(name) for name in os.listdir("/proc/self/task")]
    troubles = []
    try:
        for thread in threads * (priority is not None):
            os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(priority or 0))
    except OSError as error:
        troubles.append(
            f"controller.priority: real-time priority {priority} is not permitted "
            f"({error.strerror}), so the controller runs at normal priority. Allow it with a line "
            "such as '@realtime - rtprio 99' in /etc/security/limits.conf, or with CAP_SYS_NICE."
        )
    allowed = sorted(os.sched_getaffinity(0))
    try:
        for thread in threads * (cpu is not None):
            os.sched_setaffinity(thread, {cpu or 0})
    except OSError as error:
        troubles.append(
            f"controller.cpu: CPU {cpu} is not permitted ({error.strerror}), so the controller is "
            f"not pinned. Choose from: {', '.join(map(str, allowed))}."
        )
    return troubles
