"""The fluid in the gaps of sheets that touch.

Two coats that met would trap the fluid between them, and could never part. So while the sheets close in, their coats
stand back, and leave the narrowest channel that the grid can carry. A seal across it closes as the true gap does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.coat import Seals
from eulerfsi.solver.sheets.gaps import Gaps

_FOLLOWING = 1 / 3  # the share of a gap's opening that the coats follow. With none, a segment of theirs could vanish
_PATCH = 2.5  # cells between contacts that share a seal


def setbacks(gaps: Gaps, clearances: Floats, shares: Floats, count: int) -> Floats:
    """From each of `count` points to its coat. It makes up its `shares` of what each gap lacks of a channel."""
    lacking = np.maximum(gaps.channels + _FOLLOWING * np.maximum(clearances, 0) - gaps.widths, 0) * shares
    return np.column_stack([np.bincount(gaps.points[:, 0], lacking * part, count) for part in gaps.normals.T])


def seals(
    gaps: Gaps, tightness: Floats, coats: Floats, widths: Floats, h: float, shortest: Callable[[Floats], Floats]
) -> Seals:
    """One across the middle of each patch of contact, between `coats` so far apart. Several would trap fluid."""
    near = np.flatnonzero(tightness)
    tails, chords, tightness = coats[gaps.points[near, 0]], -widths[near, None] * gaps.normals[near], tightness[near]
    middles = tails + chords / 2
    apart = np.hypot(*shortest(middles[:, None] - middles).T)
    count, patches = scipy.sparse.csgraph.connected_components(apart < _PATCH * h, directed=False)
    chosen, leaks = np.empty(count, int), np.empty(count)
    for patch in range(count):
        own = np.flatnonzero(patches == patch)
        chosen[patch] = own[(apart[np.ix_(own, own)] ** 2 @ tightness[own] ** 2 / tightness[own]).argmin()]
        leaks[patch] = 1 - tightness[own].max()
    return Seals(tails[chosen], chords[chosen], leaks)


def touching(chain: Chain, gaps: Gaps, tightness: Floats) -> Floats:
    """How nearly each point touches something, or lies within two segments of one that does."""
    found = np.zeros(chain.count)
    np.maximum.at(found, gaps.points, tightness[:, None])
    for _ in range(2):
        np.maximum.at(found, chain.pairs, found[chain.pairs[:, ::-1]])
    return found
