"""Play policies on the same episodes, keep the rows in a results folder, and work out the statistics."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
