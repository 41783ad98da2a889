"""The controller node's two topics for learning: samples out, corrections in."""

from __future__ import annotations

from std_msgs.msg import Float64MultiArray

from robot_tracking.assembly.execution import build_controller
from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.controller import Controller
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.wire import decode_command, encode_command
from robot_tracking.learning.exchange import LearningUpdate
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode

SAMPLES_QUEUE = 400
"""Batches that may wait for the learner: 20 s of them."""


def linked_controller(node: TrackingNode) -> Controller:
    """The plan's controller: with its correction if it has one, and linked to the learner."""
    plan, keys = node.plan, node.plan.settings.controller
    controller = build_controller(plan, node.lockstep, node.simulated)
    if not keys.corrects:
        return controller
    from robot_tracking.assembly.learning import Learning  # Slow to import.

    corrector = Learning(plan).corrector(controller.interface)
    controller.parts.append(corrector)
    if not keys.learning:
        return controller

    def receive(data: bytes, _sent_ns: int) -> None:
        try:
            corrector.teach(LearningUpdate.from_flat(decode_command(data), plan.robot.size))
        except MALFORMED as error:
            finding = f"a message on {topics.CORRECTION} is unusable: {error}"
            controller.fail(Fault(finding, Cause.BAD_CORRECTION))

    kind, profile = Float64MultiArray, qos.latched(SAMPLES_QUEUE)
    publisher = node.create_publisher(kind, topics.LAP_SAMPLES, profile)
    node.listen(kind, topics.CORRECTION, receive, qos.latched(10), raw=True)
    corrector.send = lambda samples: publisher.publish(encode_command(samples.flat()))
    corrector.waits = node.lockstep and node.managed
    return controller
