"""The recipe `direct`: one network, one algorithm and one set of settings for every task.

Nothing here knows a problem. It reads a simulation's layout, its action space and its reward.
"""
