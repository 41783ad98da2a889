"""Every sample of an analysis as a row of CSV."""

import csv
from typing import TextIO

import numpy as np

from robot_tracking.analysis.measure import Samples
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.robot import Robot

_ERRORS = ("position_error", "orientation_error", "path_deviation", "path_lag")


class CsvExport:
    """Numbers keep all their digits, and a value that the bag lacks is an empty cell."""

    def __init__(self, file: TextIO, robot: Robot) -> None:
        self._file = file
        # The quantity comes first, so that no joint's name can begin a spreadsheet formula.
        fields = ("position", "velocity", "effort")
        joints = [f"{field}/{joint}" for field in fields for joint in robot.joints]
        points = [f"{point}/{axis}" for point in ("tool", "desired") for axis in "xyz"]
        header = ["time", *joints, *points, *_ERRORS]
        csv.writer(file, lineterminator="\n").writerow(header)

    def add(self, samples: Samples) -> None:
        """Write the next rows."""
        rows = np.hstack(samples[1:]).tolist()
        for stamp_ns, row in zip(samples.stamps_ns.tolist(), rows, strict=True):
            seconds, nanoseconds = divmod(abs(stamp_ns), NANOSECONDS)
            cells = ",".join(map(repr, row)).replace("nan", "")
            self._file.write(f"{'-' * (stamp_ns < 0)}{seconds}.{nanoseconds:09d},{cells}\n")
