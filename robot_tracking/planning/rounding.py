"""Values that planning chooses have two digits, so that a person can read and retype them."""

import math


def rounded(value: float, up: bool = False) -> float:
    """To two digits, downwards or upwards."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    units = math.ceil(value / unit - 1e-9) if up else math.floor(value / unit + 1e-9)
    return float(f"{units * unit:.2g}")
