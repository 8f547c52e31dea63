"""Write trajectories.npz: short runs of each scheme, kind of body and dimension, which pin the solver's behaviour.

Run it only for a change that is meant to alter results, and say so in the commit.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from trajectory_cases import CASES, STORED, trajectory

if __name__ == "__main__":
    np.savez_compressed(
        STORED, **{f"{name}/{key}": values for name in CASES for key, values in trajectory(name).items()}
    )
