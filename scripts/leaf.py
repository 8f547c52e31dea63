"""Write the STL file of the built-in case `leaf`.

python scripts/leaf.py
"""

from pathlib import Path

import numpy as np

PATH = Path(__file__).resolve().parents[1] / "eulerfsi" / "case" / "builtin" / "leaf.stl"
THICKNESS = 0.105
_AROUND = 40
_TWIST = np.radians(-50)  # for each unit of height
_CUP = 0.7  # half the blade's curvature across its width


def blade() -> np.ndarray:
    """[ring, point, axis] of a flat blade with a round rim, from one face's middle to the other's. y is up."""
    angles = 2 * np.pi * np.arange(_AROUND) / _AROUND
    # Points are y + iz. The outline is pointed at both ends, and the lower point passes through y = 0.
    width = 0.19 * np.sin(angles) * (0.45 + 0.55 * np.abs(np.sin(angles))) * (1 - 0.2 * np.cos(angles))
    outline = 0.35 * np.cos(angles) + 1j * width
    tangent = np.roll(outline, -1) - np.roll(outline, 1)
    outward = -1j * tangent / np.abs(tangent)
    face = [(share * outline, -1.0) for share in (0, 1 / 3, 2 / 3)]
    rim = [
        (outline + THICKNESS / 2 * np.cos(tilt) * outward, np.sin(tilt)) for tilt in np.linspace(-1, 1, 7) * np.pi / 2
    ]
    rings = [*face, *rim, *((points, 1.0) for points, _ in reversed(face))]
    return np.array([np.c_[np.full(_AROUND, side * THICKNESS / 2), 0.34 + at.real, at.imag] for at, side in rings])


def leaf() -> np.ndarray:
    """[triangle, corner, axis] of the blade, cupped and twisted."""
    x, y, z = np.moveaxis(blade(), -1, 0)
    section = (x + _CUP * z**2 + 1j * z) * np.exp(1j * _TWIST * y)
    rings = np.stack([section.real, y, section.imag], axis=-1).astype("<f4") + np.float32(0)  # which makes -0 zero
    a, b, c, d = rings[:-1], np.roll(rings[:-1], -1, axis=1), np.roll(rings[1:], -1, axis=1), rings[1:]
    # The first and the last ring are single points, so half of their triangles have no area.
    return np.concatenate([np.stack([a, b, c], axis=2)[1:], np.stack([a, c, d], axis=2)[:-1]]).reshape(-1, 3, 3)


def write_stl(path: Path, corners: np.ndarray) -> None:
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records["normal"], records["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), corners
    path.write_bytes(b"A leaf, from scripts/leaf.py".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes())


if __name__ == "__main__":
    write_stl(PATH, leaf())
