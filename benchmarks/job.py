"""`python -m benchmarks.job COMMAND ARGUMENTS`: one call of the API, in a fresh process."""

import json
import sys
from importlib import import_module
from time import process_time

import robot_tracking
from benchmarks.machine import peak_megabytes

MODULES = {"run": "commands.run", "analyze": "commands.analyze", "check": "planning.checked_plan"}


def main(command: str, arguments: str) -> None:
    """Print the CPU time [s] and the peak memory [MB]. `arguments` are the keywords, as JSON."""
    # Imports are left out of the time, where they would hide how it grows.
    import_module(f"robot_tracking.{MODULES[command]}")
    began = process_time()
    result = getattr(robot_tracking, command)(**json.loads(arguments))
    if result.get("reason"):
        sys.exit(f"The run stopped: {result['reason']}")
    print(json.dumps([process_time() - began, peak_megabytes()]))


if __name__ == "__main__":
    main(*sys.argv[1:])
