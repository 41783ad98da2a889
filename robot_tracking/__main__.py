"""`python -m robot_tracking` is the `robot-tracking` command."""

import sys

from robot_tracking.cli import main

if __name__ == "__main__":
    sys.exit(main())
