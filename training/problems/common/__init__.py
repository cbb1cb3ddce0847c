"""What the problems' records are made of, and what their rules share."""
