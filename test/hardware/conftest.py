"""Benches that are taken down after each test."""

from contextlib import ExitStack
from itertools import count

import pytest
from awake_cores import cores_awake
from hardware_bench import Bench, fr3


@pytest.fixture
def bench(tmp_path, request, require):
    """bench(command, keys, **options of the arm) starts an arm, and a run against it.

    With `arm="fr3"` it needs the vendors' data.
    """
    require("rclpy")
    numbers = count()
    with cores_awake(), ExitStack() as benches:

        def start(command, keys=None, scenario="circle", arm="arm7", **options):
            if arm == "fr3":
                options = fr3(request.getfixturevalue("test_data")) | options
            made = Bench(tmp_path / f"arm{next(numbers)}", command, keys, **options)
            return benches.enter_context(made).start(scenario)

        yield start
