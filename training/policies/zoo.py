"""The folders that RL Baselines3 Zoo trains into: `ID.zip`, and beside it `ID/` with the settings."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ev_envs.core.config import SPACE_OPTIONS
from ev_envs.extras import require
from training.policies.sources import Source
from training.policies.user_code import UserObject, explain

_CONFIG, _ARGUMENTS = "config.yml", "args.yml"


@dataclasses.dataclass(frozen=True)
class ConfiguredWrapper(Source):
    """One entry of the Zoo's `env_wrapper`."""

    wrapper: Any  # a `UserObject`, or the class itself
    keywords: Mapping[str, Any]

    def __call__(self, env: Any) -> Any:
        wrapper = self.wrapper.load() if isinstance(self.wrapper, Source) else self.wrapper
        return wrapper(env, **self.keywords)

    def load(self) -> Any:
        return self

    def name(self) -> str:
        return self.wrapper.name() if isinstance(self.wrapper, Source) else self.wrapper.__name__


def settings_folder(model: Path) -> Path | None:
    """Where the Zoo put the settings of a final model, a best one or a checkpoint; `None` if it did not train it."""
    folders = [file.parent for file in model.parent.glob(f"*/{_ARGUMENTS}") if file.with_name(_CONFIG).exists()]
    is_zoos = model.stem == "best_model" or model.stem.startswith("rl_model_")
    return next((folder for folder in folders if is_zoos or folder.name == model.stem), None)


def final_model(folder: Path) -> Path | None:
    """The model that a run of the Zoo ended with."""
    return next((path for path in folder.glob("*.zip") if (folder / path.stem / _CONFIG).exists()), None)


def settings_for(model: Path) -> dict[str, Any]:
    """What stood between the env and a model of the Zoo's, as keywords of `SavedModel`."""
    folder = settings_folder(model)
    if folder is None:
        return {}
    config, arguments = _read(folder / _CONFIG), _read(folder / _ARGUMENTS)
    if config.get("vec_env_wrapper"):
        raise ValueError(f"{folder / _CONFIG} names a vec_env_wrapper: apply that in a function, as file.py:object")
    env_options = {**(config.get("env_kwargs") or {}), **(arguments.get("env_kwargs") or {})}
    listed = config.get("env_wrapper") or []
    return {
        "n_frames": config.get("frame_stack") or 1,
        "options": {name: env_options[name] for name in SPACE_OPTIONS if name in env_options},
        "wrappers": tuple(map(_wrapper, listed if isinstance(listed, list) else [listed])),
    }


def _wrapper(entry: Any) -> ConfiguredWrapper:
    name, keywords = next(iter(entry.items())) if isinstance(entry, Mapping) else (entry, {})
    wrapper = UserObject.named(":".join(name.rsplit(".", 1))) if isinstance(name, str) else name
    return ConfiguredWrapper(wrapper, keywords or {})


def _read(file: Path) -> dict[str, Any]:
    yaml = require("yaml", "train")
    try:
        return dict(yaml.unsafe_load(file.read_bytes()))  # it holds Python objects, as the model beside it does
    except Exception as error:
        raise ValueError(f"{file} cannot be read: {explain(error)}") from error
