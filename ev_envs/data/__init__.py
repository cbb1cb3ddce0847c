"""From a user's file to a DataFrame. Nothing here knows of episodes.

The readers and the known layouts are at this level. They work through `formats` (bytes to a table of text), `cells`
(text to columns, numbers and units) and `times` (text to instants and intervals). They load on first use, because
pandas is slow to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
