"""A checkpoint is a flat dict of arrays; each part of the solver keeps its own under a prefix.

The parts hand out and take over their own arrays: `Simulation` makes the copies.
"""

import numpy as np

State = dict[str, np.ndarray]


def nested(prefix: str, state: State) -> State:
    return {f"{prefix}/{key}": value for key, value in state.items()}


def part(state: State, prefix: str) -> State:
    return {key.removeprefix(f"{prefix}/"): value for key, value in state.items() if key.startswith(f"{prefix}/")}


def save_scalars(owner: object, names: tuple[str, ...]) -> State:
    return {name.lstrip("_"): np.array(float(getattr(owner, name))) for name in names}


def load_scalars(owner: object, names: tuple[str, ...], state: State) -> None:
    """Each attribute keeps the type that it has."""
    for name in names:
        setattr(owner, name, type(getattr(owner, name))(state[name.lstrip("_")]))
