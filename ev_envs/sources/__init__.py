"""From users' DataFrames to episodes: windows of prices, recorded fleets and load profiles.

This is the only place that knows both `core` and `data`. Problems import `files`, `sessions` and `profiles` freely,
and the other modules only when an option names data, because pandas is slow to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
