"""What the problems share: options, fleet arrays, feasible power, dispatch and batching.

It knows no files and no problem. A problem subclasses `Simulation`, and gets `Env` and `VectorEnv` over it.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
