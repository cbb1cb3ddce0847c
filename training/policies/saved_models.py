"""A user's `model.zip` of any Stable-Baselines3 or sb3-contrib algorithm, with its `VecNormalize` file.

Both hold pickles, so loading them can run any code.
"""

import dataclasses
import inspect
import io
import pickle
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import gymnasium

from ev_envs.extras import require
from training.policies import zoo
from training.policies.models import FrameStack, Model
from training.policies.normalisation import LastObservations, Statistics
from training.policies.user_code import explain, searching
from training.runtime.fingerprints import is_a

RAW = "raw"
"""In place of a file of statistics, it says that the model takes raw observations."""

_ONLY_FOR_TRAINING = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "exploration_schedule")
_HEAD_BYTES = 200  # a pickle names its class first


@dataclasses.dataclass(frozen=True)
class SavedModel:
    """The files' contents, so that every worker plays the same model."""

    path: Path
    content: bytes
    statistics: Statistics | None
    statistics_file: Path | None
    is_certain: bool
    """Whether `statistics` are known to be the model's. If not, they are used only if it shows that it needs some."""

    n_frames: int = 1
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    wrappers: tuple[Any, ...] = ()
    training_seeds: range = range(0)
    steps: int | None = None
    named_statistics: str | None = None  # what the user wrote after the `+`

    @classmethod
    def read(cls, path: Path, statistics: str | None = None) -> Self:
        """`statistics` is a file or `RAW`. By default it is looked for beside the model."""
        require("stable_baselines3", "train")
        content = path.read_bytes()
        fields, _ = _unzip(path, content)
        if "calibration" in fields:
            raise ValueError(f"{path} is the checkpoint of a run folder: give that folder as the policy")
        if statistics is None:
            file, is_certain = _find_statistics(path, LastObservations.of(fields))
        else:
            file, is_certain = None if statistics == RAW else Path(statistics), True
        found = None if file is None else Statistics.of(_unpickle_statistics(file))
        trained: dict[str, Any] = {"training_seeds": training_seeds(fields), "steps": fields.get("num_timesteps")}
        return cls(
            path, content, found, file, is_certain, named_statistics=statistics, **trained, **zoo.settings_for(path)
        )

    def load(self) -> "LoadedModel":
        """Only the network is built, so it does not matter which algorithm trained it."""
        fields, weights = _unzip(self.path, self.content)
        try:
            network = _build_network(fields)
            network.load_state_dict(weights["policy"])
        except Exception as error:
            raise ValueError(f"the network in {self.path} cannot be built: {explain(error)}") from error
        return LoadedModel(network, self, LastObservations.of(fields))


class LoadedModel(Model):
    """`check` settles whether statistics that are not certain apply."""

    def __init__(self, network: Any, saved: SavedModel, last: LastObservations) -> None:
        filters = [saved.statistics] if saved.statistics else []
        super().__init__(network, filters + [FrameStack(saved.n_frames)] * (saved.n_frames > 1))
        self.options = saved.options
        self._saved, self._last = saved, last

    def check(self, env: gymnasium.Env) -> None:
        super().check(env)
        saved = self._saved
        if saved.is_certain:
            return
        if not self._last.are_normalised(env):
            self.filters = [step for step in self.filters if step is not saved.statistics]
        elif saved.statistics is None:
            raise ValueError(
                f"it was trained under VecNormalize, but no file beside it is clearly its statistics: name them, as "
                f"{saved.path}+vecnormalize.pkl (or {saved.path}+{RAW}, if it does take raw observations)"
            )
        else:
            message = f"{saved.path} is played with {saved.statistics_file}, which was saved at another moment"
            warnings.warn(f"{message}; to name other statistics, give {saved.path}+FILE.pkl", stacklevel=2)


def training_seeds(fields: Mapping[str, Any]) -> range:
    """From a model's attributes, the seeds of its envs' first episodes. Those of `ev-envs train` get others."""
    if fields.get("seed") is None or "calibration" in fields or not fields.get("num_timesteps"):
        return range(0)
    return range(fields["seed"], fields["seed"] + (fields.get("n_envs") or 1))


def _unzip(path: Path, content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's attributes, and the weights of its parts."""
    from stable_baselines3.common.save_util import load_from_zip_file

    try:
        with searching(Path.cwd(), path.resolve().parent):  # its pickles may name the user's own classes
            unused = dict.fromkeys(_ONLY_FOR_TRAINING)
            fields, weights, _ = load_from_zip_file(io.BytesIO(content), custom_objects=unused, device="cpu")
    except Exception as error:
        raise ValueError(f"{path} cannot be loaded as a Stable-Baselines3 model: {explain(error)}") from error
    if not fields or "policy_class" not in fields or "policy" not in weights:
        raise ValueError(f"{path} holds no Stable-Baselines3 model")
    return fields, weights


def _build_network(fields: Mapping[str, Any]) -> Any:
    policy_class, keywords = fields["policy_class"], dict(fields["policy_kwargs"])
    keywords.pop("device", None)
    if fields.get("use_sde"):
        keywords["use_sde"] = True
    takes = inspect.signature(policy_class).parameters
    is_ars = any(base.__name__ == "ARSPolicy" for base in policy_class.__mro__)  # it alone has no optimiser
    schedule = [] if is_ars and "lr_schedule" not in takes else [lambda _: 0.0]
    return policy_class(fields["observation_space"], fields["action_space"], *schedule, **keywords)


def _find_statistics(model: Path, last: LastObservations) -> tuple[Path | None, bool]:
    """The file that is most likely the model's, and whether that is certain."""
    if not last.may_be_normalised and last.seen is not None:
        return None, True
    own_folder = zoo.settings_folder(model)
    files = [file for folder in filter(None, (model.parent, own_folder)) for file in _statistics_in(folder)]
    for file in files:
        if last.came_from(_unpickle_statistics(file)):
            return file, True
    named_alike = [file for file in files if _name_parts(file) == _name_parts(model)]
    if len(named_alike) == 1:
        return named_alike[0], last.seen is None
    is_only_model = len(list(model.parent.glob("*.zip"))) == 1
    likely = files if is_only_model else [file for file in files if file.parent == own_folder]
    if len(likely) == 1:
        return likely[0], last.seen is None
    return None, False


def _statistics_in(folder: Path) -> list[Path]:
    def holds_statistics(path: Path) -> bool:
        with path.open("rb") as file:
            return b"VecNormalize" in file.read(_HEAD_BYTES)

    return [path for path in sorted(folder.glob("*.pkl")) if path.is_file() and holds_statistics(path)]


def _name_parts(file: Path) -> list[str]:
    """`rl_model_vecnormalize_400_steps.pkl` has those of `rl_model_400_steps.zip`."""
    return re.findall(r"[^\W_]+", re.sub(r"vec_?norm(ali[sz]e)?|stats", "", file.stem.lower()))


def _unpickle_statistics(file: Path) -> Any:
    try:
        found = pickle.loads(file.read_bytes())
    except Exception as error:
        raise ValueError(f"{file} cannot be loaded as VecNormalize statistics: {explain(error)}") from error
    if not is_a(found, "stable_baselines3.VecNormalize"):
        raise ValueError(f"{file} holds a {type(found).__name__}, not what VecNormalize.save writes")
    return found
