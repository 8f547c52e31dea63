"""A study's definition, and the sweeps that it stands for. runs/README.md describes the format."""

import shutil
import tomllib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

import eulerfsi

_PAPER = {"interface.coupling": "diffuse", "interface.gmv_length": 1, "time.max_iterations": 4}
METHODS = {
    "anchored": {"interface.method": "anchored"},
    "igp": _PAPER | {"interface.method": "igp"},
    "ip": _PAPER | {"interface.method": "ip"},
    "convection": _PAPER | {"interface.method": "ip", "interface.eta": 1e12},
}


@dataclass(frozen=True)
class Member:
    """One run. A failed one has its results up to the failure."""

    method: str
    level: str
    ds: xr.Dataset
    failed: bool
    reason: str

    @property
    def label(self) -> str:
        return f"{self.method}, {self.level}"

    @property
    def case(self) -> eulerfsi.Case:
        return eulerfsi.Case.stored(self.ds)

    def reached(self, time: float) -> bool:
        return float(self.ds.time[-1]) >= time * (1 - 1e-9)


Groups = dict[str, list[Member]]


def by_method(members: list[Member]) -> Groups:
    return {m.method: [other for other in members if other.method == m.method] for m in members}


class Study:
    def __init__(self, path: Path, full: bool, skipped: Sequence[str] = ()) -> None:
        self._tables = tomllib.loads(path.read_text(encoding="utf-8"))
        self._full, self._skipped = full, skipped
        self.description: str = self._tables["description"]
        self.report: str = self._tables["report"]
        self.measure: dict[str, list[float]] = self._tables.get("measure", {})
        self.left_out: str = "" if full else self._tables.get("left_out", "")

    def variants(self) -> dict[str, tuple[str | dict[str, Any], dict[tuple[str, str], dict[str, Any]]]]:
        """For each group, its case and the changes that make each method and level."""
        found, diffuse = {}, self._tables.get("diffuse", {})
        for name, group in self._tables["groups"].items():
            shared = self._changes(self._tables) | self._changes(group)
            skipped = [*self._skipped, *([] if self._full else group.get("only_full", []))]
            variants = {
                (method, level): shared | (diffuse if method != "anchored" else {}) | METHODS[method] | changes
                for method in group["methods"]
                for level, changes in group["levels"].items()
                if level not in skipped and f"{method}, {level}" not in skipped
            }
            if level := group.get("reference"):
                variants["anchored", level] = shared | METHODS["anchored"] | group["levels"][level]
            found[name] = group["case"], variants
        return found

    def run(self, folder: Path, jobs: int | None, overwrite: bool) -> Groups:
        """The groups share one folder, so a member that is in two of them is computed once."""
        if overwrite:
            shutil.rmtree(folder / "members", ignore_errors=True)
        groups = {}
        for name, (case, variants) in self.variants().items():
            named = {", ".join(key): changes for key, changes in variants.items()}
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*members failed")  # a failure is a result here
                table = eulerfsi.sweep(case, named, output=folder, jobs=jobs)
            groups[name] = [_member(table.isel(variant=n), *key) for n, key in enumerate(variants)]
        return groups

    def _changes(self, table: dict[str, Any]) -> dict[str, Any]:
        return table.get("set", {}) | (table.get("full", {}) if self._full else {})


def _member(row: xr.Dataset, method: str, level: str) -> Member:
    return Member(method, level, eulerfsi.open_member(row), row.status.item() != "complete", row.reason.item())
