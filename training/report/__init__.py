"""Show evaluated episodes: tables for the terminal, Markdown and LaTeX, plots, and the HTML page."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
