"""The body that a region stands for on a grid: itself, or in an axisymmetric case its sweep round the x axis."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion


def volume(region: AnyRegion, grid: Grid) -> float:
    if not grid.axisymmetric:
        return measures.volume(region)
    section = _above_axis(region)
    return 0.0 if section.is_empty else math.tau * measures.centroid(section)[1] * measures.volume(section)  # Pappus


def centroid(region: AnyRegion, grid: Grid) -> Floats:
    """For a body of revolution, y is its mean radius."""
    if not grid.axisymmetric:
        return measures.centroid(region)
    section = _above_axis(region)
    middle = measures.centroid(section)
    return middle + measures.second_moments(section)[1] / (middle[1] * measures.volume(section))


def _above_axis(region: AnyRegion) -> AnyRegion:
    if region.is_empty or (spans := measures.extent(region))[1, 0] >= 0:
        return region
    spans = spans + np.ptp(spans) * np.array([-1, 1])
    spans[1, 0] = 0.0
    return algebra.bulk(region & algebra.box(spans))
