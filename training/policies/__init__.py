"""From whatever a user names to a `Policy`: baselines, run folders, models, functions and modules.

A trained `Agent` is plain arrays and needs no torch. `shipped/` holds the run folder of `--policy rl` for each id.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
