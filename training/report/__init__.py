"""Show evaluated episodes: tables for the terminal, Markdown and LaTeX, plots, and the HTML page."""

from ev_envs.moved import moved_names

__getattr__ = moved_names(__name__)
