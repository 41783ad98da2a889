"""The qualities of service that the nodes use."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

BACKLOG = 20_000
"""The depth for a topic at the control rate that is read singly, and not in our own batches.

It is 20 s at 1 kHz, but Fast DDS keeps at most 5000 messages that have not been taken.
"""


def reliable(depth: int) -> QoSProfile:
    """Reliable and volatile. Commands use a depth of 1."""
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for subscribers that come late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def newest(lockstep: bool = False) -> QoSProfile:
    """For a stream in which each message outdates the last.

    A reliable reader that has lost one would get no later one until that was sent again, which
    can take seconds. Only a simulation in lockstep can wait for that.
    """
    return reliable(1) if lockstep else best_effort(1)


def best_effort(depth: int) -> QoSProfile:
    """Matches any publisher, and never holds it up: for a real arm's joint states."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
