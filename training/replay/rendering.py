"""A picture or a film of one episode."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from baselines.episode import play
from training.policies.names import find_policy
from training.policies.user_code import loading_afresh
from training.runtime.files import write_atomically

_FRAME_MS, _LAST_FRAME_MS = 150, 2000


@loading_afresh()
def render(
    env_id: str,
    policy: Any,
    out: str | os.PathLike[str],
    *,
    seed: int = 0,
    options: Mapping[str, Any] = {},
    step: int | None = None,
    frames: int = 48,
    wrapper: Any = None,
) -> None:
    """Write the view after `step` steps, by default the last, as a PNG, or `frames` views up to it as a GIF."""
    out = Path(out)
    if out.suffix.lower() not in (".png", ".gif") or out.is_dir():
        raise ValueError(f"cannot write {out}: give --out a file name that ends in .png or .gif")
    if frames < 1 or seed < 0 or (step is not None and step < 1):
        raise ValueError("--frames and --step must be at least 1, and --seed at least 0")
    player, env = find_policy(env_id, policy, wrapper).open({**options, "render_mode": "rgb_array"})
    out.parent.mkdir(parents=True, exist_ok=True)
    actions = [np.array(transition.action) for transition in play(env, player, seed)]
    if step and step > len(actions):
        raise ValueError(f"--step is {step}, but the episode has {len(actions)} steps")
    actions, is_film = actions[:step], out.suffix.lower() == ".gif"
    shown = set(np.linspace(len(actions), 0, frames if is_film else 1, endpoint=False).round().clip(1).tolist())
    env.reset(seed=seed)
    pictures = []
    for done, action in enumerate(actions, 1):
        env.step(action)
        if done in shown:
            pictures.append(Image.fromarray(env.render()))
    file = io.BytesIO()
    if is_film:
        times = [_FRAME_MS] * (len(pictures) - 1) + [_LAST_FRAME_MS]
        pictures[0].save(file, "GIF", save_all=True, append_images=pictures[1:], duration=times, loop=0)
    else:
        pictures[0].save(file, "PNG", optimize=True)
    write_atomically(out, file.getvalue())
