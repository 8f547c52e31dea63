"""All that a run needs to carry on, as bytes: a NumPy archive, with checksums and without pickles."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Checkpoint:
    simulation: Mapping[str, NDArray]
    steadiness: Mapping[str, NDArray]

    def pack(self) -> bytes:
        arrays: dict = {f"{part}/{key}": array for part, state in vars(self).items() for key, array in state.items()}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()

    @classmethod
    def unpack(cls, data: bytes) -> Checkpoint:
        parts: dict[str, dict[str, NDArray]] = {"simulation": {}, "steadiness": {}}
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            for name in archive.files:
                part, _, key = name.partition("/")
                parts[part][key] = archive[name]
        return cls(**parts)
