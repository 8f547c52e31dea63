"""The velocity in one frame of a result, read so that another run can start from it."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eulerfsi.reading.messages import Problem
from eulerfsi.reading.netcdf_files import raw_netcdf
from eulerfsi.reading.netcdf_length import CutShort


@dataclass(frozen=True)
class StoredFlow:
    time: float
    faces: tuple[NDArray[np.float64], ...]  # the cells' edges along each axis
    velocity: NDArray[np.float64]  # [component, i, j(, k)], at the cells' centres

    @classmethod
    def read(cls, path: Path, time: float | None) -> StoredFlow:
        """The frame nearest to `time`, or the last. A `Problem` names the key, "result" or "time"."""
        if not os.path.isfile(path):
            raise Problem(f"there is no file {path}; a path is relative to the case file's folder", "result")
        try:
            with raw_netcdf(path) as file:
                times = np.array(file["time"][:], float)
                index = _frame(times, time)
                dimensions = 3 if "z_face" in file.variables else 2
                faces = tuple(np.array(file[f"{name}_face"][:], float) for name in "xyz"[:dimensions])
                velocity = np.array([file[name][index].T for name in "uvw"[:dimensions]], float)
        except Problem:
            raise
        except CutShort as error:
            raise Problem(str(error).removesuffix("."), "result") from None
        except PermissionError as error:
            raise Problem(f"{path} cannot be read: {error.strerror}", "result") from None
        except (OSError, LookupError, ValueError, TypeError, RuntimeError):
            raise Problem(f"{path} holds no flow; give the result of a single run", "result") from None
        if velocity.shape != (dimensions, *(len(edges) - 1 for edges in faces)) or min(velocity.shape[1:]) < 4:
            raise Problem(f"{path} holds only a part of its grid; give the whole result", "result")
        if not np.isfinite(velocity).all():
            raise Problem(f"the flow in {path} is not finite at t = {times[index]:g}; pick another frame", "time")
        return cls(float(times[index]), faces, velocity)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"".join(values.tobytes() for values in (*self.faces, self.velocity))).hexdigest()[:16]


def _frame(times: NDArray[np.float64], time: float | None) -> int:
    if time is None:
        return len(times) - 1
    slack = np.diff(times).max(initial=0) / 2 + 1e-9 * times[-1]
    if not times[0] - slack <= time <= times[-1] + slack:
        raise Problem(f"the result's fields run from t = {times[0]:g} to {times[-1]:g}, so not to {time:g}", "time")
    return int(np.abs(times - time).argmin())
