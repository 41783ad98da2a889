"""Real processes for the tests: started on a ROS domain of their own, and always ended."""

import contextlib
import fcntl
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_claims = []


def free_domain():
    """A ROS domain that no other test process on this machine is using."""
    while len(_claims) >= 8:
        _claims.pop(0).close()
    first = os.getpid() * 7 + int(time.monotonic() * 10)
    for step in range(80):
        domain = 20 + (first + step) % 80
        claim = Path(tempfile.gettempdir(), f"robot_tracking_domain_{domain}").open("a")  # noqa: SIM115
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return domain
    raise RuntimeError("no ROS domain is free")


def wait_for(condition, what, timeout=60.0, pause=time.sleep):
    """The condition's first true value. `what` may be a function, for a fuller message."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out: {what() if callable(what) else what}"
        pause(0.01)
    return value


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Program:
    """A command, with its output in `log`. Use it in a `with`."""

    def __init__(self, command, log, domain, environment=None, new_session=False):
        self.log = Path(log)
        paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        added = {"ROS_DOMAIN_ID": str(domain), "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        with self.log.open("w") as output:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdout=output,
                stderr=subprocess.STDOUT,
                stdin=subprocess.DEVNULL,
                cwd=self.log.parent,
                env={**os.environ, **added, **(environment or {})},
                start_new_session=new_session,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for_output(self, text, timeout=60.0):
        wait_for(
            lambda: text in self.output or self.popen.poll() is not None,
            lambda: self.output,
            timeout,
        )
        assert text in self.output, self.output

    def wait(self, timeout=120.0):
        """The exit status."""
        wait_for(lambda: self.popen.poll() is not None, lambda: self.output, timeout)
        return self.popen.returncode


class Process(Program):
    """Python with these arguments."""

    def __init__(self, arguments, log, domain, prefix=(), **environment):
        super().__init__([*prefix, sys.executable, *arguments], log, domain, environment)


class Run(Process):
    """`robot-tracking run ARGUMENTS --out folder/run`, and the nodes that it starts."""

    def __init__(self, arguments, folder, domain=None, **options):
        self.out = Path(folder) / "run"
        self.domain = free_domain() if domain is None else domain
        command = ["-m", "robot_tracking", "run", *arguments, "--out", self.out]
        super().__init__(command, Path(folder) / "run.log", self.domain, **options)

    def __exit__(self, *_):
        for pid in self.pids.values():
            # Only while the number is still that of the node which this run started.
            with contextlib.suppress(OSError):
                if str(self.out).encode() in Path(f"/proc/{pid}/cmdline").read_bytes():
                    os.kill(pid, signal.SIGKILL)
        super().__exit__()

    @property
    def pids(self):
        return {
            name: int(pid) for name, pid in re.findall(r"started (\w+) \(pid (\d+)\)", self.output)
        }

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())
