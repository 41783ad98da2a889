"""The `ik` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    MATRIX,
    PER_JOINT,
    POSITIVE,
    POSITIVE_EACH,
    Matrix,
    Numbers,
    OneOrEach,
    choice,
    number,
)


@dataclass(frozen=True)
class IkSettings:
    """How the path is turned into joint motion."""

    inverse: str = key(
        choice("repeatable", "pseudoinverse", "ppr_optimal"),
        "How spare joints are used.",
        default="repeatable",
    )
    rows: Matrix | None = key(
        MATRIX, "The rows V, one for each spare joint. Designed by the direct method when absent."
    )
    guide: Matrix | None = key(
        MATRIX,
        "A joint curve that takes the place of `ik.rows`. Each row is a share of the path's "
        "length, from 0 to 1, and then the joint positions. Planned when no constant rows pass.",
        unit="rad, m",
    )
    travel: Matrix | None = key(
        MATRIX,
        "Joint positions at which the arm halts on its way from `robot.start` to the path. "
        "Planned when the straight move would collide.",
        unit="rad, m",
    )
    weights: OneOrEach | None = key(
        POSITIVE_EACH,
        "The cost of each joint's speed. It weights `pseudoinverse`, and the inverse that the "
        "design of `ik.rows` imitates.",
    )
    region: Matrix | None = key(
        MATRIX,
        "[lowest, highest] for each joint: the region over which to design `ik.rows` or `ik.k`. "
        "Along the path when absent.",
        unit="rad, m",
    )
    bound: float | None = key(
        POSITIVE,
        "Design `ik.rows` as [R I] with the norm of R at most this, as the paper bounds r.",
    )
    k: float | None = key(
        number(), "The member of the `ppr_optimal` family. The best for `ik.region` when absent."
    )
    gain: float = key(
        number(0, 1e4, above=True),
        "μ of the dynamic inverter: the rate at which its errors decay.",
        default=50.0,
        unit="1/s",
    )
    initial: Numbers | None = key(
        PER_JOINT,
        "The inverter's initial estimate, which chooses the branch. `robot.start` when absent.",
        unit="rad, m",
    )
    initial_inverse: Matrix | None = key(
        MATRIX, "The inverter's initial Γ. The exact inverse Jacobian at `ik.initial` when absent."
    )
    transient: bool = key(
        BOOLEAN,
        "Let the inverter converge while the arm moves, rather than before. In simulation only.",
        default=False,
    )
    step: float | None = key(
        number(1e-4, 0.1),
        "The time between knots. When absent, 0.05 or 0.025 if the tool then stays within 8e-8 m "
        "of the path, and otherwise 0.01. With `ik.transient` it is one control step.",
        unit="s",
    )
