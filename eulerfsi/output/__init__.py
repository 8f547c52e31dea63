"""From a simulation to its result on disk: what is recorded, when, and how it survives a crash."""
