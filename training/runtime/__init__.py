"""What long commands run on: workers, atomic files, stored settings, progress bars and the ranges of seeds.

Nothing here knows of policies or envs.
"""
