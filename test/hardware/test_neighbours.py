"""Two arms in one ROS domain, and an arm on another host."""

import os
import shutil
import subprocess

import numpy as np
import pytest

pytestmark = pytest.mark.realtime


@pytest.mark.exhaustive
def test_two_arms_run_side_by_side_and_stop_apart(bench, record_property):
    waits = {"hardware.autostart": None}
    # Two arms and twelve nodes at 500 Hz would need more than two cores.
    left = bench("trajectory", waits, namespace="left", rate=125.0)
    apart = {"namespace": "right", "core": 1, "clock_offset": -50.0}
    right = bench("velocity", waits, rate=125.0, domain=left.domain, **apart)
    for it in (left, right):
        it.until_ready()
    assert left.user.call("start").success
    left.until_phase("tracking")
    assert np.ptp(right.arm.states().q, axis=0).max() < 1e-6
    assert right.user.call("start").success
    since = right.until_mid_lap()
    assert right.user.call("stop").success
    right.assert_stopped(since, "/tracking/stop", record_property)
    left.assert_tracked(record_property)


@pytest.fixture
def hosts():
    """Two new network namespaces, joined by one cable to each other and to nothing else."""
    if not shutil.which("ip"):
        pytest.skip("iproute2 is not installed")
    names, made = [f"tracking_{os.getpid()}_{end}" for end in ("arm", "nodes")], []

    def ip(arguments):
        done = subprocess.run(["ip", *arguments.split()], capture_output=True, text=True)
        if done.returncode:
            pytest.skip(f"network namespaces are not permitted: {done.stderr.strip()}")

    try:
        for name in names:
            ip(f"netns add {name}")
            made.append(name)
        ip(f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, start=1):
            ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set cable up")
            ip(f"-n {name} route add 224.0.0.0/4 dev cable")
        # Two hosts share no memory, so everything must cross the cable.
        environment = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "ROS_LOCALHOST_ONLY": "0",
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }
        yield [{"prefix": ["ip", "netns", "exec", it], "environment": environment} for it in names]
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", name], check=True)


@pytest.mark.exhaustive
def test_the_arm_and_the_nodes_run_on_two_hosts(hosts, bench, record_property):
    quirks = {"split": True, "uneven": True, "velocity": "nan", "effort": "empty"}
    it = bench("effort", hosts=hosts, adds_gravity=True, **quirks)
    it.assert_tracked(record_property)
    assert it.user.status["phase"] is None, "traffic left the two namespaces"
    counter = "/sys/class/net/cable/statistics/rx_packets"
    packets = subprocess.check_output([*hosts[0]["prefix"], "cat", counter])
    assert int(packets) >= len(it.arm.commands()) > 1000
