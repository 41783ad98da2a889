"""Priorities, CPU pinning and room for a stall, where the system permits them."""

from __future__ import annotations

import os
import socket
import time
from contextlib import suppress
from pathlib import Path

NICE = 5
"""A third of the usual share of a busy core: enough to keep up, on a machine with other load."""
RECEIVE_BUFFER = 4 << 20
"""Bytes for a socket: over 5 s of joint states at 1 kHz. Linux allows net.core.rmem_max at most."""


def give_way() -> None:
    """Let other processes come first. That needs no privilege."""
    with suppress(OSError):
        for thread in _threads():
            os.setpriority(os.PRIO_PROCESS, thread, max(os.getpriority(os.PRIO_PROCESS, 0), NICE))
    # Linux may share the cores by session instead. It takes one such change in a tenth of a second.
    for _ in range(5 * (os.getsid(0) == os.getpid())):
        try:
            Path("/proc/self/autogroup").write_text(str(NICE))
        except BlockingIOError:
            time.sleep(0.11)
        except OSError:
            return
        else:
            return


def widen_receive_buffers() -> None:
    """While this process gets no turn, messages wait in its sockets, which usually hold 0.2 s.

    rclpy has no setting for that, and Fast DDS ignores its own where discovery keeps to one host.
    """
    for descriptor in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if os.readlink(descriptor).startswith("socket:"):
                with socket.socket(fileno=os.dup(int(descriptor.name))) as end:
                    if end.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < RECEIVE_BUFFER:
                        end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)


def apply_scheduling(priority: int | None, cpu: int | None) -> list[str]:
    """Apply both to every thread of this process. Returns a sentence for each that was denied."""
    if priority is None and cpu is None:
        return []
    if not hasattr(os, "sched_setscheduler"):
        return ["controller.priority and controller.cpu need Linux. Running without them."]
    threads = _threads()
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


def _threads() -> list[int]:
    """The middleware's threads deliver the messages, so they must not be left behind."""
    return [int(name) for name in os.listdir("/proc/self/task")]
