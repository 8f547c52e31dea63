"""The points at which the fields of the diffuse coupling lie, and the averages between them.

Arrays have the padded layout of `eulerfsi_kernels.flow`. The GMV and the reference map lie on the faces, like the
velocity. They have no given values on the sides, so they have points on the sides where the velocity has ghosts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eulerfsi.grid import Axis, Floats, Grid
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi_kernels.diffuse_transport import interpolated
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH


@dataclass(frozen=True)
class Line:
    """Points along one axis. Those outside `own` are ghosts, which have no width."""

    positions: Floats
    widths: Floats
    own: slice

    @classmethod
    def of_centres(cls, axis: Axis) -> Line:
        return cls(np.pad(axis.centres, GHOSTS, "edge"), np.pad(axis.widths, GHOSTS), slice(GHOSTS, -GHOSTS))

    @classmethod
    def of_faces(cls, axis: Axis) -> Line:
        return cls._between_sides(axis.faces, GHOSTS, GHOSTS - 1)

    @classmethod
    def of_centres_and_sides(cls, axis: Axis) -> Line:
        return cls._between_sides(np.r_[axis.faces[0], axis.centres, axis.faces[-1]], GHOSTS - 1, GHOSTS - 1)

    @classmethod
    def _between_sides(cls, points: Floats, before: int, after: int) -> Line:
        positions = np.pad(points, (before, after), "edge")
        return cls(positions, np.gradient(positions), slice(before, -after))

    @cached_property
    def spacing(self) -> Floats:
        """The rows INV_WIDTH and INV_GAP of `eulerfsi_kernels.diffuse_transport`."""
        lengths = np.array([self.widths, np.diff(self.positions, prepend=self.positions[0])])
        return np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)

    def indices_of(self, positions: Floats) -> Floats:
        """With fractions between its points."""
        return np.interp(positions, self.positions[self.own], np.arange(len(self.positions), dtype=float)[self.own])


@dataclass(frozen=True)
class Lattice:
    x: Line
    y: Line

    @property
    def points(self) -> tuple[Floats, Floats]:
        return self.x.positions[:, None], self.y.positions[None, :]

    @property
    def spacings(self) -> tuple[Floats, Floats]:
        return self.x.spacing, self.y.spacing

    @cached_property
    def areas(self) -> Floats:
        return np.outer(self.x.widths, self.y.widths)

    @cached_property
    def is_own(self) -> np.ndarray:
        return self.areas > 0

    def on_sides(self, sides: list[tuple[int, float]]) -> np.ndarray:
        """Its points on these sides, each given by the axis across it and its place on that."""
        marked = np.zeros((len(self.x.positions), len(self.y.positions)), bool)
        for axis, place in sides:
            marked |= self.points[axis] == place
        return marked

    def take(self, values: Floats, source: Lattice) -> Floats:
        """A field of another lattice, interpolated to these points."""
        return interpolated(values, source.x.indices_of(self.x.positions), source.y.indices_of(self.y.positions))

    def fill(self, values: Floats) -> None:
        """Give each ghost of `values` [..., i, j] the nearest point's value."""
        for lines, own in ((values.swapaxes(-2, 0), self.x.own), (values.swapaxes(-1, 0), self.y.own)):
            lines[: own.start], lines[own.stop :] = lines[own.start], lines[own.stop - 1]


class Mesh(Faces):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        centres, faces, sides = (
            [line(axis) for axis in grid.axes] for line in (Line.of_centres, Line.of_faces, Line.of_centres_and_sides)
        )
        self.centres, self.nodes = Lattice(*centres), Lattice(*faces)
        self.faces = Lattice(faces[0], sides[1]), Lattice(sides[0], faces[1])
        self.face_spacings = np.array([f.x.spacing for f in self.faces]), np.array([f.y.spacing for f in self.faces])
        self.positions = np.array([np.broadcast_to(self.faces[c].points[c], self.shape) for c in range(2)])
        # The velocity's own faces, without the points on the sides.
        self.face_areas = np.array([Lattice(faces[0], centres[1]).areas, Lattice(centres[0], faces[1]).areas])
        self.stress_spacings = tuple(np.array([f.spacing, c.spacing]) for f, c in zip(faces, centres, strict=True))
        self.side_faces = (0, [GHOSTS, -GHOSTS]), (1, slice(None), [GHOSTS, -GHOSTS])
        self.inward = np.zeros_like(self.velocity)  # on each side, its inward normal over the width of its faces
        for lines, line in zip((self.inward[0], self.inward[1].T), faces, strict=True):
            lines[GHOSTS], lines[-GHOSTS] = line.spacing[INV_WIDTH, GHOSTS], -line.spacing[INV_WIDTH, -GHOSTS]

    def take_vector(self, vector: Floats, source: Mesh) -> Floats:
        """One at the points of another mesh's `faces`, interpolated to those of this one."""
        return np.array([self.faces[c].take(vector[c], source.faces[c]) for c in range(2)])

    def fill(self, vector: Floats) -> None:
        for lattice, component in zip(self.faces, vector, strict=True):
            lattice.fill(component)

    def curl(self, vector: Floats) -> Floats:
        """At the nodes, of a vector at the points of `faces`."""
        (u, v), (x, y) = vector, self.face_spacings
        return (v - np.roll(v, 1, 0)) * x[1, INV_GAP, :, None] - (u - np.roll(u, 1, 1)) * y[0, INV_GAP]

    def with_sides(self, velocity: Floats) -> Floats:
        """A velocity with ghosts, at the points of `faces`."""
        result = velocity.copy()
        for lines in (result[0].T, result[1]):
            lines[GHOSTS - 1] = (lines[GHOSTS - 1] + lines[GHOSTS]) / 2
            lines[-GHOSTS] = (lines[-GHOSTS] + lines[-GHOSTS - 1]) / 2
        self.fill(result)
        return result


def mean_before(values: Floats, axis: int) -> Floats:
    """The mean of each value and the one before it, in one pass over the memory. The outermost ghosts are spoilt."""
    shift, flat, out = (values.shape[1], 1)[axis], values.ravel(), np.empty(values.size)
    out[:shift] = 2 * flat[:shift]
    np.add(flat[shift:], flat[:-shift], out=out[shift:])
    out *= 0.5
    return out.reshape(values.shape)


def mean_after(values: Floats, axis: int) -> Floats:
    shift, flat, out = (values.shape[1], 1)[axis], values.ravel(), np.empty(values.size)
    out[-shift:] = 2 * flat[-shift:]
    np.add(flat[shift:], flat[:-shift], out=out[:-shift])
    out *= 0.5
    return out.reshape(values.shape)


def to_faces(centred: Floats) -> Floats:
    return np.array([mean_before(centred, 0), mean_before(centred, 1)])


def to_nodes(centred: Floats) -> Floats:
    return mean_before(mean_before(centred, 0), 1)


def from_nodes(values: Floats) -> Floats:
    """Their mean at each centre."""
    return mean_after(mean_after(values, 0), 1)


def vector_at_centres(vector: Floats) -> Floats:
    return np.array([mean_after(vector[0], 0), mean_after(vector[1], 1)])


def vector_at_nodes(vector: Floats) -> Floats:
    return np.array([mean_before(vector[0], 1), mean_before(vector[1], 0)])


def vector_at_faces(vector: Floats) -> tuple[Floats, Floats]:
    """Both components on the faces across x, and both on those across y."""
    u, v = vector
    return np.array([u, mean_before(mean_after(v, 1), 0)]), np.array([mean_before(mean_after(u, 0), 1), v])
