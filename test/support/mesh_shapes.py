"""Meshes of a known shape, as files."""

import numpy as np


def ball(rings):
    """The vertices and the 4 · rings² triangles of a sphere of radius 1."""
    down, around = np.meshgrid(
        np.linspace(0, np.pi, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1), indexing="ij"
    )
    points = np.dstack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
    grid = np.arange(down.size).reshape(down.shape)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    triangles = np.vstack([np.dstack(corners).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))])
    return points.reshape(-1, 3), triangles


def write_stl(file, vertices, triangles):
    records = np.zeros(len(triangles), [("normal", "<f4", 3), ("at", "<f4", (3, 3)), ("", "<u2")])
    records["at"] = vertices[triangles]
    file.write_bytes(bytes(80) + np.uint32(len(triangles)).tobytes() + records.tobytes())
    return file
