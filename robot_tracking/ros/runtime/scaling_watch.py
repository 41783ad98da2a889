"""A driver's speed scaling: a pendant's slider, and a trajectory controller's own factor."""

from __future__ import annotations

import math
import struct
from importlib.util import find_spec

from std_msgs.msg import Float64

from robot_tracking.io.messages.cdr import CdrReader
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Inbox, Listener
from robot_tracking.ros.runtime.node import TrackingNode

FACTOR = "speed_scaling_factor"


class ScalingWatch:
    """Tells the factor that is `asked` of us from that which the controller has `applied`."""

    def __init__(self, node: TrackingNode, listener: Listener) -> None:
        keys = node.settings.hardware
        self._node, self._kind = node, keys.scaling if keys.command == "trajectory" else None
        self._slider = listener.inbox(Float64, keys.speed_scaling, qos.newest())
        self._reports: Inbox | None = None
        self._factors: dict[Inbox | None, float] = {}
        self.reported_ns = 0
        """The stamp of the controller's last report."""
        if self._kind in ("input", "state") and find_spec("control_msgs") is not None:
            from control_msgs.msg import JointTrajectoryControllerState as State

            if [*State.get_fields_and_field_types()][-1] == FACTOR:
                topic = f"{keys.controller}/controller_state"
                self._reports = listener.inbox(State, topic, qos.newest())

    @property
    def may_be_applied(self) -> bool:
        """Whether the controller has a factor to go by."""
        return self._reports in self._factors or (self._takes_slider and self.has_slider)

    @property
    def has_slider(self) -> bool:
        """Whether the driver has told of one."""
        return self._slider in self._factors

    @property
    def asked(self) -> float:
        """That of a slider which the controller takes no notice of."""
        return 1.0 if self._takes_slider else min(self._factors.get(self._slider, 1.0), 1.0)

    @property
    def applied(self) -> float:
        """By its own word, or else by the slider's."""
        slider = self._factors.get(self._slider, 1.0) if self._takes_slider else 1.0
        return self._factors.get(self._reports, slider)

    def is_awaited(self, is_active: bool) -> bool:
        """Whether a factor is published, but has yet to come. An inactive controller tells none."""
        sources = filter(None, (self._slider, self._reports if is_active else None))
        count = self._node.count_publishers
        return any(it not in self._factors and count(it.topic) for it in sources)

    def take(self) -> None:
        """What the listener has received. Both messages end in their factor."""
        for source, full in ((self._slider, 100.0), (self._reports, 1.0)):
            for data, _ in source.take() if source else ():
                (factor,) = struct.unpack_from(CdrReader(data).order + "d", data, len(data) - 8)
                if math.isfinite(factor):
                    self._factors[source] = max(factor / full, 0.0)
                if source is self._reports:
                    self.reported_ns = CdrReader(data).time_ns()

    @property
    def _takes_slider(self) -> bool:
        return self._kind in ("slider", "state")
