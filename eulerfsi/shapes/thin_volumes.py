"""Where a body in three dimensions is too thin for the grid, judged by chords along the normals of its surface."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.shapes.groups import near_groups
from eulerfsi.shapes.volumes import Volume

_SAMPLES = (500, 40_000)  # on a surface, at least and at most
_SPACING = 0.2  # between samples, if there can be so many; of the thickness
_STEPS = 10  # along a chord
_RIDGE = 1.3  # thicknesses from the centre of a ball that fits, within which a thin part is only a ridge
_DIRECTIONS = 96  # in which a ball is tried


def thin_spots(volume: Volume, thickness: float) -> Iterator[Floats]:
    """A point wherever the body, a limb of it or a neck in it is thinner than `thickness`.

    Corners and tapering edges are thin too, but any grid leaves them so, and they do not count.
    """
    for index, part in enumerate(sorted(volume.parts(), key=lambda part: -part.volume)):
        crumb = index > 0 and part.volume < thickness**3 / 27  # left over where an obstacle or a wall cuts
        if not crumb:
            yield from _thin_spots_of(part, thickness)


def _thin_spots_of(part: Volume, thickness: float) -> Iterator[Floats]:
    count = int(np.clip(part.surface_area / (_SPACING * thickness) ** 2, *_SAMPLES))
    points, normals = part.scattered(count)
    chords = _chords(part, points, -thickness * normals)
    short = chords < 1
    if not short.any():
        return
    centres = (points - thickness / 2 * normals)[~short]
    if not any(_fit(part, centres[start::8], thickness).any() for start in range(8)):
        yield measures.inner_point(part)
        return
    short &= chords > 0  # a boolean may leave a film with no thickness at all
    middles, chords = (points - thickness / 2 * chords[:, None] * normals)[short], chords[short]
    share = part.surface_area / count
    link = max(thickness / 2, 2 * np.sqrt(share))
    groups = near_groups(middles, link)
    for group in np.flatnonzero(np.bincount(groups) * share > thickness**2 / 4):
        spots, lengths = middles[groups == group], chords[groups == group]
        balls = _balls_near(part, spots, centres, thickness, link)
        if _is_limb(spots, lengths, balls, thickness, share) or _is_neck(part, balls, thickness, link):
            typical = spots[lengths <= np.median(lengths)]
            yield typical[np.linalg.norm(typical - typical.mean(axis=0), axis=1).argmin()]


def _chords(part: Volume, starts: Floats, spans: Floats) -> Floats:
    """The share of each span that lies inside before it first leaves."""

    def inside(chosen: np.ndarray | slice, shares: Floats) -> NDArray[np.bool_]:
        points = starts[chosen, None] + shares[:, None] * spans[chosen, None]
        return part.contains(*points.transpose(2, 0, 1))

    chords = np.ones(len(starts))
    short = np.flatnonzero(~inside(slice(None), np.array([0.5, 1])).all(axis=1))
    steps = inside(short, np.maximum(np.arange(_STEPS + 1) / _STEPS, 1e-4)).argmin(axis=1)
    chords[short] = np.maximum(steps - 0.5, 0) / _STEPS
    return chords


def _fit(part: Volume, centres: Floats, diameter: float) -> NDArray[np.bool_]:
    """Whether a ball about each centre lies inside."""
    heights, turns = 1 - (2 * np.arange(_DIRECTIONS) + 1) / _DIRECTIONS, np.arange(_DIRECTIONS) * np.pi * (3 - 5**0.5)
    across = np.sqrt(1 - heights**2)
    rays = 0.499 * diameter * np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
    fit = np.ones(len(centres), bool)
    for start in range(8):
        fit[fit.copy()] = part.contains(*(centres[fit, None] + rays[start::8]).transpose(2, 0, 1)).all(axis=1)
    return fit


def _balls_near(part: Volume, spots: Floats, centres: Floats, thickness: float, link: float) -> Floats:
    """Some of the centres near a thin place, at which a ball of this diameter fits."""
    near = centres[_distances(centres, spots, thickness + 2 * link) < np.inf]
    # One in each small box is enough.
    near = near[np.unique(np.floor(near / (link / 2)), axis=0, return_index=True)[1]]
    return near[_fit(part, near, thickness)]


def _distances(points: Floats, others: Floats, limit: float) -> Floats:
    """From each point to the nearest of the others, and infinite beyond the limit."""
    from scipy.spatial import KDTree

    return KDTree(others).query(points, distance_upper_bound=limit)[0]


def _is_limb(spots: Floats, chords: Floats, balls: Floats, thickness: float, share: float) -> bool:
    """Each spot stands for a `share` of the surface, and its chord is counted in thicknesses."""
    bulky = chords.sum() * thickness * share / 2 > thickness**3 / 4
    # A taper passes through every thickness, which puts a third of it or more in the last fifth. A limb does not.
    tapers = chords[chords > 0.8].sum() > 0.15 * chords.sum()
    return bulky and not tapers and _distances(spots, balls, _RIDGE * thickness + np.sqrt(share)).max() == np.inf


def _is_neck(part: Volume, balls: Floats, thickness: float, link: float) -> bool:
    """Whether the balls round a thin place are kept apart by it."""
    from scipy.spatial import KDTree

    groups = near_groups(balls, link)
    # Sparse samples fall into groups by chance, but a ball can then pass straight from one to the next.
    joined = groups == groups[:1]
    while not joined.all():
        gaps, nearest = KDTree(balls[joined]).query(balls[~joined])
        start, end = balls[joined][nearest[gaps.argmin()]], np.flatnonzero(~joined)[gaps.argmin()]
        if not _fit(part, np.linspace(start, balls[end], 9), 0.9 * thickness).all():
            return True
        joined |= groups == groups[end]
    return False
