"""Distances from straight lines, by brute force."""

import numpy as np


def distances(points, corners):
    """From each point to the nearest of the lines between `corners`."""
    corners, nearest = np.asarray(corners, dtype=float), np.full(len(points), np.inf)
    for start, end in zip(corners[:-1], corners[1:], strict=True):
        line = end - start
        share = np.clip((points - start) @ line / max(line @ line, 1e-300), 0, 1)
        nearest = np.minimum(
            nearest, np.linalg.norm(points - start - np.outer(share, line), axis=1)
        )
    return nearest
