"""What the output and the energy budget read from the sheets, at a time within the last step."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case.sheet_lines import marker_places
from eulerfsi.grid import Floats, resultant
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.sheets import Sheets

if TYPE_CHECKING:
    from eulerfsi.case import Case

_FLAT = 0.05  # radians
_RELEASED = 0.05  # of tension × area
_CLOSEST, _FARTHEST = 0.35, 5.0  # cells between points, beyond which the grid and the sheet do not resolve each other


def warnings(sheets: Sheets) -> list[str]:
    found = []
    for name, least, most in zip(sheets.chain.names, *sheets.now.spacings, strict=True):
        if least < _CLOSEST:
            found.append(
                f"Points of sheet '{name}' have come within a third of a cell, where they may zigzag. Extend "
                "domain.fine along its path, or give it more `stretching` if they have bunched."
            )
        if most > _FARTHEST:
            found.append(
                f"Sheet '{name}' has stretched until its points lay over {_FARTHEST:g} cells apart, so its shape is "
                "coarse. Give it more `stretching`, or start it nearer to the size that it reaches."
            )
    return found + [
        f"Sheet '{name}' is a flat disc that does not stretch, so it cannot bend, and the force on it rings as the "
        "step changes. Give it `stretching`, or a material."
        for name in _locked_discs(sheets.chain)
    ]


def _locked_discs(chain: Chain) -> list[str]:
    """Bending stretches a flat disc only at second order, so what stands in for an infinite modulus would show."""
    if not chain.is_round:
        return []
    is_locked = np.isinf(chain.section.stretching) & (np.abs(chain.chords(chain.rest)[:, 0]) < _FLAT * chain.lengths)
    return [name for name, span in zip(chain.names, chain.spans, strict=True) if is_locked[span].all()]


def excess_motion(sheets: Sheets, time: float) -> tuple[float, Floats]:
    """The kinetic energy and the momentum of their excess mass. The coat counts with the flow."""
    velocity = sheets.now.velocity_at(time)
    return float(sheets.coupling.excess @ (velocity**2).sum(axis=1)) / 2, sheets.coupling.excess @ velocity


def strain_energy(sheets: Sheets, time: float) -> float:
    return sheets.beam.energy(sheets.now.positions_at(time), sheets.now.stresses_at(time))


def noise(sheets: Sheets) -> float:
    """The scale of the energy that a taut sheet can release, though nothing has been put in."""
    return _RELEASED * float(sheets.beam.weights @ np.abs(sheets.beam.prestresses))


class SheetObserver:
    def __init__(self, case: Case, sheets: Sheets, flow: Flow) -> None:
        self._sheets, self._chain, self._gravity = sheets, sheets.chain, flow.carried_gravity
        self._grid, self._frame = flow.grid, flow.frame
        self.field_names = ("sheet_x", "sheet_y", "sheet_tension", *["sheet_hoop_tension"] * sheets.chain.is_round)
        self.markers, self._order = marker_places(case), list(case.markers)

    def fields(self, time: float) -> Floats:
        """[field, point, sheet], with NaN beyond a sheet's last point."""
        chain, now = self._chain, self._sheets.now
        positions = now.positions_at(time) - self._frame.offset(time)
        tensions = np.array([*map(chain.at_points, self._sheets.beam.tensions(positions, now.stresses_at(time)))])
        values = np.full((len(self.field_names), max(map(len, chain.numbers)), len(chain.names)), np.nan)
        for index, numbers in enumerate(chain.numbers):
            values[:, : len(numbers), index] = *chain.along(index, positions).T, *tensions[:, numbers]
        return values

    def extend(self, series: dict[str, Any], time: float) -> None:
        """Give the sheets their rows in the series of bodies and markers."""
        sheets, chain = self._sheets, self._chain
        positions, loads = sheets.now.positions_at(time), sheets.now.loads_at(time)
        buoyancy, centroids = -np.outer(sheets.coupling.displaced, self._gravity), chain.means(positions)
        loads += chain.by_sheet(np.hstack([buoyancy, poses.moments(positions, buoyancy)]))
        loads[:, 2:] -= poses.moments(centroids, loads[:, :2])
        moved = np.column_stack([centroids - chain.means(chain.rest), np.full(len(loads), np.nan)])
        names = ("force_x", "force_y", "torque", "body_dx", "body_dy", "body_angle")
        for name, values in zip(names, (*resultant(loads, self._grid).T, *moved.T), strict=True):
            if name in series:
                series[name] = np.append(series[name], values)
        on_sheets = np.array([name in self.markers for name in self._order], bool)
        shifts = np.reshape([self._marker(name, positions) for name in self._order if name in self.markers], (-1, 2))
        for name, values in zip(("marker_dx", "marker_dy"), shifts.T, strict=True):
            others, series[name] = series[name], np.empty(len(on_sheets))
            series[name][on_sheets], series[name][~on_sheets] = values, others

    def _marker(self, name: str, positions: Floats) -> list[float]:
        """The displacement of the centre line there."""
        chain, (sheet, share) = self._chain, self.markers[name]
        index = chain.names.index(sheet)
        line, moved = chain.lines[index], (positions - chain.rest)[chain.numbers[index]]
        return [float(np.interp(share * line.length, line.arcs, along)) for along in moved.T]
