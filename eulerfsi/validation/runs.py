"""The runs behind the benchmarks. Each is computed once, however many benchmarks ask for it."""

from __future__ import annotations

import hashlib
import shutil
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

import eulerfsi
from eulerfsi.convergence.grids import placements


class Runs:
    """Results in `folder`, named by their case. One that is there already is finished or used as it is."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._earlier = set(folder.glob("*.nc"))
        self._open: dict[Path, xr.Dataset] = {}

    def result(self, case: Any, changes: dict[str, Any] | None = None, name: str = "") -> xr.Dataset:
        """The result of a built-in case, or of a dict that `name` labels."""
        loaded = eulerfsi.Case.load(case, changes)
        return self._finished(loaded, self._path(name or case, loaded))

    def placed(
        self, case: Any, changes: dict[str, Any] | None = None, count: int = 2, name: str = ""
    ) -> list[xr.Dataset]:
        """The results on `count` grids that fall differently against the bodies. The first is the case's own."""
        shifts = placements(eulerfsi.Case.load(case, changes), count)
        return [self.result(case, (changes or {}) | shift, name) for shift in shifts]

    def extended(self, result: xr.Dataset, end: float) -> xr.Dataset:
        """`result` carried on to `end`, in a copy, so that the shorter run keeps its own wall time."""
        source = next(path for path, opened in self._open.items() if opened is result)
        case = eulerfsi.Case.load(result, {"time.end": end})
        path = self._path(source.stem.rpartition("-")[0], case)
        if not path.exists():
            Path(shutil.copyfile(source, path.with_suffix(".part"))).replace(path)
        return self._finished(case, path)

    def folder(self, name: str) -> Path:
        """For a sweep."""
        return self._folder / f"{name}-sweep"

    @property
    def seconds(self) -> float:
        """The wall time of the results in use. An extended run counts its first part once."""
        longest: dict[str, float] = {}
        for result in self._open.values():
            key = eulerfsi.Case.stored(result).replace({"time.end": 1}).to_toml()
            longest[key] = max(longest.get(key, 0.0), float(result.wall_time))
        return sum(longest.values())

    @property
    def reused(self) -> bool:
        """Whether a result in use dates from before this command."""
        return not self._earlier.isdisjoint(self._open)

    def close(self) -> None:
        """Let go of the results in use. Their files stay."""
        while self._open:
            self._open.popitem()[1].close()

    def _path(self, name: str, case: eulerfsi.Case) -> Path:
        return self._folder / f"{name}-{hashlib.sha256(case.to_toml().encode()).hexdigest()[:10]}.nc"

    def _finished(self, case: eulerfsi.Case, path: Path) -> xr.Dataset:
        if path not in self._open:
            with warnings.catch_warnings(action="ignore", category=eulerfsi.AccuracyWarning):  # the checks judge it
                self._open[path] = eulerfsi.run(case, output=path, resume=True)
        return self._open[path]


def warm_up(case: Any, changes: dict[str, Any]) -> None:
    """Take a few steps, so that a timed run does not pay for compiling its kernels."""
    sim = eulerfsi.Simulation(eulerfsi.Case.load(case, changes))
    sim.advance(2 * sim.case.output.series_every)
    sim.snapshot()
