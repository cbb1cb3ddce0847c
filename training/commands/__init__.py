"""What the commands do, as functions: each has episodes played, and then has them reported."""
