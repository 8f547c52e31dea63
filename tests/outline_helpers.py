"""What the tests of the outline readers share."""

from pathlib import Path

SAMPLES = Path(__file__).parent / "data" / "outlines"


def region(case):
    return case.solids["body"].shape.geometry()
