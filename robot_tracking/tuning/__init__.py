"""Default gains: the bandwidth, and those of a trajectory controller."""
