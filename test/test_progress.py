"""Long work shows that it is going on: in place on a terminal, and by a few lines elsewhere."""

import os
import pty
import subprocess
import sys

WORK = """
import sys
from robot_tracking import progress
progress.QUIET = progress.LINE_INTERVAL = progress.REDRAW_INTERVAL = float(sys.argv[1])
with progress.activity("Outer"), progress.activity("Inner"):
    progress.advance(0.25)
    input()
    progress.advance(0.5)
    input()
    progress.say("A lap")
"""


def started(interval, **streams):
    command = [sys.executable, "-c", WORK, str(interval)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1, **streams)


def test_a_pipe_gets_whole_lines_that_move():
    with started(0.01, stderr=subprocess.PIPE, stdout=subprocess.PIPE) as work:
        for share in ("25%", "50%"):
            assert any(line.startswith(f"Inner: {share}, after ") for line in work.stderr)
            work.stdin.write("\n")
        assert work.stdout.read() == "A lap\n" and "\r" not in work.stderr.read()


def test_short_work_says_nothing():
    with started(600, stderr=subprocess.PIPE, stdout=subprocess.PIPE) as work:
        assert work.communicate("\n\n") == ("A lap\n", "")


def test_a_terminal_has_one_line_that_is_wiped_before_other_output():
    ours, theirs = pty.openpty()
    with started(0.01, stderr=theirs, stdout=theirs) as work:
        shown = b""
        for awaited in (b"25%", b"50%", b"A lap"):
            while awaited not in shown:
                shown += os.read(ours, 4096)
            if awaited != b"A lap":
                work.stdin.write("\n")
    os.close(ours), os.close(theirs)
    before = shown.partition(b"A lap")[0]
    assert b"\n" not in before and before.endswith(b"\r") and not before.split(b"\r")[-2].strip()
