"""What long commands run on: workers, atomic files, progress bars and the ranges of seeds.

`identity` says whether options, policies and wrappers are the same as before. Nothing here knows of a problem.
"""
