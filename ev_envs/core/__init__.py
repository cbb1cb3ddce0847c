"""What the problems share: options, fleet arrays, feasible power, dispatch and batching."""
