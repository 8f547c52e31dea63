"""What the output and the energy budget read from the sheets, at a time within the last step."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case.sheet_lines import marker_places
from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.sheets.sheets import Sheets

if TYPE_CHECKING:
    from eulerfsi.case import Case


def excess_motion(sheets: Sheets, time: float) -> tuple[float, Floats]:
    """The kinetic energy and the momentum of their excess mass. The coat counts with the flow."""
    velocity = sheets.now.velocity_at(time)
    return float(sheets.excess @ (velocity**2).sum(axis=1)) / 2, sheets.excess @ velocity


def strain_energy(sheets: Sheets, time: float) -> float:
    return sheets.beam.energy(sheets.now.positions_at(time), sheets.now.stresses_at(time))


class SheetObserver:
    FIELDS = ("sheet_x", "sheet_y", "sheet_tension")

    def __init__(self, case: Case, sheets: Sheets, flow: Flow) -> None:
        self._sheets, self._chain, self._gravity = sheets, sheets.chain, flow.carried_gravity
        self.markers, self._order = marker_places(case), list(case.markers)

    def fields(self, time: float) -> Floats:
        """[field, point, sheet], with NaN beyond a sheet's last point."""
        chain, now = self._chain, self._sheets.now
        positions, tensions = now.positions_at(time), now.stresses_at(time)[self._sheets.beam.stretches]
        tensions = chain.to_points(tensions) / chain.to_points(np.ones(len(tensions)))
        values = np.full((len(self.FIELDS), max(map(len, chain.numbers)), len(chain.names)), np.nan)
        for index, numbers in enumerate(chain.numbers):
            values[:, : len(numbers), index] = *chain.along(index, positions).T, tensions[numbers]
        return values

    def extend(self, series: dict[str, Any], time: float) -> None:
        """Give the sheets their rows in the series of bodies and markers."""
        sheets, chain = self._sheets, self._chain
        positions, loads = sheets.now.positions_at(time), sheets.now.loads_at(time)
        buoyancy, centroids = -np.outer(sheets.displaced, self._gravity), chain.means(positions)
        loads += chain.by_sheet(np.hstack([buoyancy, poses.moments(positions, buoyancy)]))
        loads[:, 2:] -= poses.moments(centroids, loads[:, :2])
        moved = np.column_stack([centroids - chain.means(chain.rest), np.full(len(loads), np.nan)])
        names = ("force_x", "force_y", "torque", "body_dx", "body_dy", "body_angle")
        for name, values in zip(names, (*loads.T, *moved.T), strict=True):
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
