"""Benches that are taken down after each test."""

from contextlib import ExitStack
from itertools import count

import pytest
from awake_cores import cores_awake
from hardware_bench import Bench


@pytest.fixture
def bench(tmp_path, test_data, require):
    """bench(command, keys, **options of the arm) starts an arm, and a run against it."""
    require("rclpy")
    numbers = count()
    with cores_awake(), ExitStack() as benches:

        def start(command, keys=None, scenario="circle", **options):
            made = Bench(tmp_path / f"arm{next(numbers)}", test_data, command, keys, **options)
            return benches.enter_context(made).start(scenario)

        yield start
