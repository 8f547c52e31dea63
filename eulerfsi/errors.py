"""The two ways in which a run ends badly. Their messages are written for the user."""


class CaseError(ValueError):
    """Bad input. The message names the key and the mend."""


class SimulationError(RuntimeError):
    """A run that cannot go on. The message says when, where and what to try."""
