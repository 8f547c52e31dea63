"""The law of contact, whatever kind of body finds the gaps."""
