"""Benchmarks of bodies that fall, collide, squeeze and swim."""

from __future__ import annotations

from collections.abc import Iterator

from eulerfsi.validation.checks import Check
from eulerfsi.validation.runs import Runs
