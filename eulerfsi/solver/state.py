"""A checkpoint is a flat dict of arrays; each part of the solver keeps its own under a prefix.

The parts hand out and take over their own arrays: `Simulation` makes the copies.
"""

import numpy as np

State = dict[str, np.ndarray]


def nested(prefix: str, state: State) -> State:
    return {f"{prefix}/{key}": value for key, value in state.items()}


def part(state: State, prefix: str) -> State:
    return {key.removeprefix(f"{prefix}/"): value for key, value in state.items() if key.startswith(f"{prefix}/")}
