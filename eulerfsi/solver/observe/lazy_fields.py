"""Fields that are computed as they are read, so that a writer need not hold them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

Maker = Callable[[], Iterable[np.ndarray]]


class LazyFields(Mapping[str, np.ndarray]):
    """Each comes transposed, as the dataset has it. Those made together wait until they have been read once."""

    def __init__(self) -> None:
        self._makers: dict[str, tuple[list[str], Maker]] = {}
        self._waiting: dict[str, np.ndarray] = {}

    def add(self, names: Iterable[str], make: Maker) -> None:
        group = list(names)
        self._makers |= dict.fromkeys(group, (group, make))

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._waiting:
            group, make = self._makers[name]
            self._waiting.update(zip(group, make(), strict=True))
        return self._waiting.pop(name).T

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)
