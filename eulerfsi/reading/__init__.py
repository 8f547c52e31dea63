"""What every reader of user input shares: limits, wording, and files as text."""
