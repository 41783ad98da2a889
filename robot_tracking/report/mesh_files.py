"""Mesh files as triangles, thinned so that a page stays small."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robot_tracking.collision.solids import LIBRARY
from robot_tracking.io.text_file import MEGABYTE
from robot_tracking.io.urdf.mesh_unit import mesh_unit
from robot_tracking.model.arrays import Array

MOST_BYTES = 100 * MEGABYTE
"""Of all the files that one page reads."""
_FEW = 100
"""A mesh with no more triangles than this is never thinned."""


class Surface(NamedTuple):
    """Points, and three of their numbers for each triangle."""

    vertices: Array
    triangles: Array


class MeshFiles:
    """Reads each file once, with the loader of Pinocchio's collision library."""

    def __init__(self) -> None:
        self._read: dict[Path, Surface | None] = {}
        self._bytes_left = MOST_BYTES

    def read(self, file: Path) -> Surface | None:
        """None if the file can't be read, or is past the limit."""
        if file not in self._read:
            self._read[file] = None
            if (size := file.stat().st_size) <= self._bytes_left:
                self._bytes_left -= size
                self._read[file] = _load(file)
        return self._read[file]


def thinned(surfaces: Sequence[Surface], most: int) -> list[Surface]:
    """The surfaces with about `most` triangles in all, or fewer, and equally fine throughout."""
    large = [index for index, it in enumerate(surfaces) if len(it.triangles) > _FEW]
    result = list(surfaces)
    if sum(len(surfaces[index].triangles) for index in large) <= most:
        return result
    area = sum(np.linalg.norm(_normals(surfaces[index]), axis=1).sum() / 2 for index in large)
    cell = max(float(np.sqrt(area / most)), 1e-9)
    for _ in range(12):
        count = sum(len(_merged(surfaces[index], cell)[1]) for index in large)
        if count <= most:
            break
        cell *= max(np.sqrt(count / most), 1.05)
    for index in large:
        result[index] = _clustered(surfaces[index], cell)
    return result


def _load(file: Path) -> Surface | None:
    try:
        mesh = LIBRARY and LIBRARY.MeshLoader().load(str(file), np.full(3, mesh_unit(file)))
    except (OSError, ValueError, RuntimeError, MemoryError):
        return None
    if not (mesh and mesh.num_tris and np.isfinite(vertices := np.array(mesh.vertices())).all()):
        return None
    faces = map(mesh.tri_indices, range(mesh.num_tris))
    return Surface(vertices, np.array([(face[0], face[1], face[2]) for face in faces]))


def _normals(surface: Surface) -> Array:
    """Each is twice as long as its triangle's area."""
    first, second, third = surface.vertices[surface.triangles].swapaxes(0, 1)
    return np.cross(second - first, third - first)


def _merged(surface: Surface, cell: float) -> tuple[Array, Array]:
    """The number of each vertex's cell of a grid, and the triangles that span three cells."""
    places = np.floor((surface.vertices - surface.vertices.min(axis=0)) / cell).astype(np.int64)
    cells = np.unique(places @ [1 << 42, 1 << 21, 1], return_inverse=True)[1]
    triangles = cells[surface.triangles]
    ordered = np.sort(triangles, axis=1)
    whole = np.flatnonzero(np.diff(ordered, axis=1).all(axis=1))
    distinct = np.unique(ordered[whole] @ [1 << 42, 1 << 21, 1], return_index=True)[1]
    return cells, triangles[whole[distinct]]


def _clustered(surface: Surface, cell: float) -> Surface:
    """One vertex for each cell: the point nearest to the planes of the triangles that meet there.

    That keeps edges sharp and faces flat, which the mean of the vertices would not.
    """
    cells, triangles = _merged(surface, cell)

    def total(numbers: Array, rows: Array) -> Array:
        return np.column_stack([np.bincount(numbers, it, cells.max() + 1) for it in rows.T])

    mean = total(cells, surface.vertices) / np.bincount(cells)[:, None]
    normals = _normals(surface)
    normals /= np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True)) + 1e-150  # Weigh by area.
    normals, corners = np.repeat(normals, 3, axis=0), surface.triangles.ravel()
    heights = np.sum(normals * (surface.vertices - mean[cells])[corners], axis=1, keepdims=True)
    planes = total(cells[corners], (normals[:, :, None] * normals[:, None]).reshape(-1, 9))
    planes = planes.reshape(-1, 3, 3)
    # Along a face or an edge the planes don't care, and the mean decides.
    planes += (0.02 * np.trace(planes, axis1=1, axis2=2) + 1e-150)[:, None, None] * np.eye(3)
    shift = np.linalg.solve(planes, total(cells[corners], normals * heights)[:, :, None])[:, :, 0]
    used, triangles = np.unique(triangles, return_inverse=True)
    return Surface((mean + np.clip(shift, -cell, cell))[used], triangles.reshape(-1, 3))
