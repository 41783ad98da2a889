"""What the check didn't look at, and keys or data that will have no effect."""

from collections.abc import Iterator, Sequence

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.waypoints import file_waypoints, path_frame
from robot_tracking.model.task import AXES
from robot_tracking.motion.trajectory import LOOK_ON
from robot_tracking.paths.pose_rows import returns
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.check.collision_notes import collision_notes
from robot_tracking.planning.check.loop_keys import loop_notes
from robot_tracking.planning.settle import some_postures
from robot_tracking.planning.timing.notes import acceleration_warning, timing_notes
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.margin import Margin, failures
from robot_tracking.tuning.pid_advice import pid_notes


def check_notes(plan: Plan, margins: Sequence[Margin] = ()) -> Iterator[str]:
    """A sentence for each."""
    settings = plan.settings
    if plan.path is not None and plan.path.period > LOOK_ON and failures(margins):
        yield f"After a failure, the check looks on for {LOOK_ON:g} s. There may be more beyond."
    yield from acceleration_warning(plan, margins)
    yield from timing_notes(plan)
    yield from collision_notes(plan)
    yield from loop_notes(plan)
    yield from pid_notes(plan, lambda: some_postures(plan.trajectory.joints))
    if plan.dynamics is None:
        yield (
            "The URDF lacks inertials, so torque can't be simulated, commanded or checked. "
            "In simulation the arm runs on an ideal position servo."
        )
    elif not plan.commands_effort:
        yield f"Torque was not checked: under {plan.command} commands it is the arm's own affair."
    if not np.isfinite(plan.robot.limits.velocity).all():
        yield "Some joints have no speed limit. Give robot.velocity_limits to have them watched."
    if plan.path is None:
        yield "Only the start pose was checked. The ik node checks each target as it comes."
    if settings.speed_override < 1:
        yield (
            f"A run begins at {settings.speed_override:.0%} of the planned speed. The check and a "
            "plan's files are of the full speed, which /tracking/speed_override may ask for."
        )
    if settings.ik.transient:
        yield "Not checked: the motion until ik.transient has died away."
    if settings.controller.continuous and not plan.continuous:
        yield (
            "controller.continuous does not apply with encoders, delay, MuJoCo or a servo: "
            f"the law is sampled at {settings.controller.rate:g} Hz."
        )
    starts_moving = plan.path is not None and plan.path.sample(np.zeros(1)).twist.any()
    if starts_moving and settings.path.approach and settings.robot.start_velocity is None:
        yield "The path starts in motion and the arm at rest. Give robot.start_velocity, or a ramp."
    yield from _untracked(plan)


def _untracked(plan: Plan) -> Iterator[str]:
    settings, task = plan.settings, plan.task
    shape, varying = settings.path.shape, []
    if shape in OUTLINES:
        axes = path_frame(settings.path, plan.robot).rotation[
            :, PLANES[chosen(settings.path.plane)]
        ]
        varying = np.flatnonzero(np.abs(axes).max(axis=1) > 1e-6).tolist()
    elif shape == "file":
        waypoints = file_waypoints(settings.path, plan.robot)
        yield from waypoints.notes
        if settings.path.closed and not returns(waypoints):
            gap = np.linalg.norm(waypoints.positions[-1] - waypoints.positions[0])
            yield f"path.closed joins the last waypoint to the first, by a move of {gap:.3g} m."
        varying = np.flatnonzero(np.ptp(waypoints.positions, axis=0) > 1e-9).tolist()
        if waypoints.rotations is not None and not task.angular:
            yield "The file's orientations are not followed. Add rx, ry or rz to task.axes."
        for key, given in (("path.size", settings.path.size), ("path.plane", settings.path.plane)):
            if given is not None:
                yield f"{key} has no effect on a file's path."
    if settings.path.closed is False and plan.path is not None and plan.path.shape.closed:
        yield "path.closed:=false has no effect on a shape of several laps. Use laps:=1."
    if shape != "file" and settings.path.tolerance is not None:
        yield "path.tolerance has no effect but on a file's path."
    if left_out := [AXES[axis] for axis in varying if axis not in task.linear]:
        yield f"The path moves along {' and '.join(left_out)}, which task.axes leaves out."
