"""Where a solid is and how it is deformed: its reference map."""
