import os
import subprocess
import sys

SCRIPT = """
import os, resource
from robot_tracking.ros.runtime.scheduling import apply_scheduling
resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
if os.geteuid() == 0:
    os.setuid(65534)
print(*apply_scheduling({}, {}), os.sched_getaffinity(0), os.sched_getscheduler(0))
"""


def applied(priority, cpu):
    command = [sys.executable, "-c", SCRIPT.format(priority, cpu)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_process_is_pinned_to_a_cpu_that_it_may_use():
    cpu = max(os.sched_getaffinity(0))
    assert applied(None, cpu) == f"{{{cpu}}} {os.SCHED_OTHER}\n"


def test_what_is_not_permitted_is_said_with_the_way_out():
    said = applied(50, 4000)
    assert "priority 50 is not permitted" in said and "rtprio" in said
    assert "CPU 4000 is not permitted" in said and "Choose from" in said


def test_giving_way_lowers_the_priority_of_every_thread():
    script = """
import os, threading
from robot_tracking.ros.runtime.scheduling import give_way
done = threading.Event()
other = threading.Thread(target=done.wait)
other.start()
give_way()
print(min(os.getpriority(os.PRIO_PROCESS, thread) for thread in (0, other.native_id)))
done.set()
"""
    said = subprocess.check_output([sys.executable, "-c", script], start_new_session=True)
    assert int(said) == max(os.getpriority(os.PRIO_PROCESS, 0), 5)
