"""The region where sampled values are negative."""

from __future__ import annotations

import contourpy
import numpy as np
import shapely

from eulerfsi.shapes.regions import areas_of


def negative_region(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> shapely.Geometry:
    contours = contourpy.contour_generator(x, y, values, fill_type="OuterOffset")
    polygons = []
    for points, offsets in zip(*contours.filled(-np.inf, 0.0), strict=True):
        outer, *holes = np.split(points, offsets[1:-1])
        polygons.append(areas_of(shapely.make_valid(shapely.Polygon(outer, holes))))
    return shapely.union_all(polygons)
