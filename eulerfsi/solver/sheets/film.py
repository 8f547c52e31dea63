"""The fluid in the gaps of sheets that touch.

Two coats that met would trap the fluid between them, and could never part. So while the sheets close in, their coats
stand back, and leave the narrowest channel that the grid can carry. It resists as a slit of half a cell does. Where the
contact pushes, the seals of `contact.seals` close it.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.gaps import Gaps

_FOLLOWING = 1 / 3  # the share of a gap's opening that the coats follow. With none, a segment of theirs could vanish
THIN, _TOUCHING = 0.75, 0.1  # cells of clearance, between which a tip ceases to be porous


def setbacks(gaps: Gaps, clearances: Floats, portions: Floats, count: int) -> Floats:
    """From each of `count` points to its coat. Two sheets each make up half of what their gap lacks of a channel."""
    lacking = np.maximum(gaps.channels + _FOLLOWING * np.maximum(clearances, 0) - gaps.widths, 0)
    lacking *= portions / np.abs(gaps.shares).sum(axis=1)
    return np.column_stack([np.bincount(gaps.points[:, 0], lacking * part, count) for part in gaps.normals.T])


def touching(chain: Chain, gaps: Gaps, cells: Floats) -> Floats:
    """How nearly each point touches something, or lies within three segments of one that does."""
    found = np.zeros(chain.count)
    np.maximum.at(found, gaps.points, np.interp(cells, (_TOUCHING, THIN), (1, 0))[:, None])
    for _ in range(3):
        np.maximum.at(found, chain.pairs, found[chain.pairs[:, ::-1]])
    return found
