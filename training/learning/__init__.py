"""Train agents, in stages that a run folder can resume. Needs the extra `train`.

`NativeVecEnv`, `SharedWeightsPolicy` and `PairedBuffer` are for a user's own Stable-Baselines3 code.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
