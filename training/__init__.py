"""Evaluate, train, report and reproduce; the command line."""
