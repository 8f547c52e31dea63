"""The two ways in which a run ends badly, and the warnings. Their messages are written for the user."""


class CaseError(ValueError):
    """Bad input. The message names the key and the mend."""


class CaseWarning(UserWarning):
    """A case that runs, but perhaps not as it was meant."""


class AccuracyWarning(UserWarning):
    """A run that went through, but whose result should not be trusted. The message says why."""


class SimulationError(RuntimeError):
    """A run that cannot go on. The message says when, where and what to try."""
