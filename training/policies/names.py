"""From what a user names as a policy to entries."""

import collections
import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from ev_envs import TASK_IDS, plain_id
from ev_envs.tasks import RETIRED
from training.migrations.runs import task_folder
from training.policies import zoo
from training.policies.agent import Agent, Trained
from training.policies.cards import CARD, Card, Statement
from training.policies.entries import BOUND, BOUNDS, CEILING, ROLES, Baseline, Entry, source_of
from training.policies.run_folder import (
    BASELINE,
    CURVE,
    EVOLUTION,
    NETWORK,
    RUN,
    SHIPPED_AGENT,
    SHIPPED_DIRECT,
    shipped_folder,
)
from training.policies.saved_models import SavedModel
from training.policies.sources import Source
from training.policies.stored_wrappers import find_wrappers, further_wrappers
from training.policies.user_code import LoadedFromFolder, UserObject
from training.runtime.files import newest

KINDS = "a run folder, model.zip, file.py:object or module:object"
ALL = "*"
About = Mapping[str, Mapping[str, Any]]
"""By a policy's name, or by `ALL`, the keys of a `policy.toml`."""

# Unlike those of `Path`, these do not raise on a text that is too long.
_is_file, _is_folder = os.path.isfile, os.path.isdir


def find_policies(
    env_id: str, policies: Iterable[Any] | Mapping[str, Any], wrapper: Any = None, about: About | None = None
) -> list[Entry]:
    """The entries for texts as `--policy` takes them, or for a mapping from names to such texts or to objects.

    `wrapper` is one or several Gymnasium wrappers for those that are the user's own. `about` is as for `evaluate`.
    """
    env_id, wrappers = plain_id(env_id), find_wrappers(wrapper)
    pairs = policies.items() if isinstance(policies, Mapping) else map(_split_name, dict.fromkeys(policies))
    sources = [(str(name), str(source) if isinstance(source, os.PathLike) else source) for name, source in pairs]
    named = [(_stated_name(name, source), source) for name, source in sources]
    cards = {name: Card.of(fields, f"about {name}") for name, fields in (about or {}).items()}
    if unknown := set(cards) - {name for name, _ in named} - {ALL}:
        raise ValueError(f"something is stated about {min(unknown)!r}, but no policy has that name")
    entries = []
    for name, source in named:
        stated = cards.get(ALL, Card()).under(cards.get(name, Card()))
        entries += _Search(env_id, stated, wrappers).entries(name, source)
    for name, count in collections.Counter(entry.name for entry in entries).items():
        if count > 1:
            raise ValueError(f"two policies are named {name!r}: give one another name, as NAME=POLICY")
    return entries


def find_policy(env_id: str, policy: Any, wrapper: Any = None) -> Entry:
    """One policy that can play: a text as `--policy` takes it, or an object."""
    entries = find_policies(env_id, [policy] if isinstance(policy, str | os.PathLike) else {"policy": policy}, wrapper)
    if len(entries) != 1 or entries[0].baseline in BOUNDS:
        raise ValueError(f"{policy} is not one policy that plays: name a baseline, rl, rl-direct, {KINDS}")
    return entries[0]


def _split_name(policy: Any) -> tuple[str, str]:
    if not isinstance(policy, str | os.PathLike):
        raise ValueError('give an object as a policy under a name: policies={"name": object}')
    text = str(policy)
    name, _, source = text.partition("=")
    if not (name and source) or _is_on_disk(text):
        return text, text
    return (name, source) if _is_on_disk(source) else (text.rpartition("=")[0], text.rpartition("=")[2])


def _is_on_disk(text: str) -> bool:
    """Folders of experiments are often named like `lr=0.001`."""
    return _is_folder(text) or _is_card(text) or _model_file(text) is not None or _is_file(text.rpartition(":")[0])


def _stated_name(name: str, source: Any) -> str:
    """That of its `policy.toml`, unless the user has given it one."""
    if not (isinstance(source, str) and name == source and _is_on_disk(source)):
        return name
    if _is_folder(source):
        return Card.read(Path(source)).name or name
    return (Card.read(Path(source).parent) if _is_card(source) else _card_beside(source)).name or name


def _is_card(text: str) -> bool:
    return Path(text).name == CARD and _is_file(text)


def _card_beside(text: str) -> Card:
    """For a model or an object in a file. A card that names another object is not about this one."""
    model = _model_file(text)
    file = model[0] if model else Path(text.rpartition(":")[0])
    stated = Card.read(file.parent).object
    if stated is None and model:
        return Card.inherited_by(file.parent).model_copy(update={"name": Card.read(file.parent).name})
    own_text = file.name if model else f"{file.name}:{text.rpartition(':')[2]}"
    return Card.inherited_by(file.parent) if (stated or "").partition("+")[0] == own_text else Card()


def _model_file(text: str) -> tuple[Path, str | None] | None:
    """From `model.zip`, `model` or `model.zip+statistics.pkl`, the model and the statistics that are named."""
    model, plus, statistics = text.partition(".zip+")
    for file in (text, f"{text}.zip"):
        if file.endswith(".zip") and _is_file(file):
            return Path(file), None
    return (Path(f"{model}.zip"), statistics) if plus and _is_file(f"{model}.zip") else None


@dataclasses.dataclass(frozen=True)
class _Search:
    """For the entries of one named policy."""

    env_id: str
    stated: Card  # for this call, which lies over any `policy.toml`
    wrappers: tuple[Source, ...]  # for all of the user's policies

    def entries(self, name: str, source: Any) -> list[Entry]:
        env_id = self.env_id
        suite = baselines.suite(env_id)
        own_names = [*suite.policies, SHIPPED_AGENT, *([CEILING] if suite.ceiling else []), BOUND]
        method = name.partition("/seed-")[0]
        is_taken = (method in own_names and name != source) or method in ROLES
        if not name.strip() or not name.isprintable() or is_taken:
            raise ValueError(f"a policy cannot be named {name!r}: give it a printable name that no baseline has")
        if not isinstance(source, str):
            return [self._users(Entry(env_id, name, source_of(source)), Card())]
        if source == SHIPPED_AGENT or (source == SHIPPED_DIRECT and not _is_on_disk(source)):
            if not (shipped := shipped_folder(env_id, source)):
                raise ValueError(f"no agent ships for {env_id}: train one with `ev-envs train {env_id}`")
            return [dataclasses.replace(self._trained(name, shipped), is_shipped=True)]
        if source in own_names:
            return [Entry(env_id, name, Baseline(env_id, source))]
        if _is_card(source):
            return self._in_folder(name, Path(source).parent)
        if source and _is_folder(source):
            return self._in_folder(name, Path(source))
        if _model_file(source) or UserObject.is_one(source):
            return [self._in_file(name, source, Path(), _card_beside(source) if _is_on_disk(source) else Card())]
        if ".zip" in source:
            raise ValueError(f"policy {source!r}: there is no such file")
        known = ", ".join([*own_names, SHIPPED_DIRECT])
        raise ValueError(f"unknown policy {source!r} for {env_id}: give one of {known}, {KINDS}")

    def _in_file(self, name: str, text: str, folder: Path, card: Card) -> Entry:
        """A model, or an object of a file or a module. The text is relative to `folder`."""
        if model := _model_file(str(folder / text)):
            path, statistics = model
            source: Any = SavedModel.read(path, statistics, folder)
            return self._users(Entry(self.env_id, name, source, self._curve_in(path.parent)), card)
        if not UserObject.is_one(text):
            raise ValueError(f"{folder / CARD}: object={text!r} is neither a model's file nor file.py:object")
        source = UserObject.named(text, folder)
        curve = self._curve_in((folder / source.place).parent) if source.place.endswith(".py") else None
        return self._users(Entry(self.env_id, name, source, curve), card)

    def _in_folder(self, name: str, folder: Path) -> list[Entry]:
        """A run folder, a folder of them for several seeds or tasks, or a folder with a user's model."""
        env_id, card = self.env_id, Card.inherited_by(folder)
        if stated_object := Card.read(folder).object:
            return [self._in_file(name, stated_object, folder, card)]
        if (folder / RUN).exists() or (folder / NETWORK).exists():
            return [self._users(self._trained(name, folder), card)]
        if seeds := sorted(folder.glob("seed-*")):
            return [entry for run in seeds for entry in self._in_folder(f"{name.rstrip('/')}/{run.name}", run)]
        final = zoo.final_model(folder)
        if not final and any((folder / task_id).is_dir() for task_id in (*TASK_IDS, *RETIRED)):
            if (own := task_folder(folder, env_id)).is_dir():
                return self._in_folder(name, own)
            warnings.warn(f"{folder} has no run for {env_id}, so {name!r} does not play it", stacklevel=2)
            return []
        if loader := card.under(self.stated).loader:
            source = LoadedFromFolder.by(loader, folder)
            return [self._users(Entry(env_id, name, source, self._curve_in(folder)), card)]
        models = [final] if final else sorted(folder.glob("*.zip"))
        if len(models) > 1:
            raise ValueError(f"{folder} holds {len(models)} models: name one, such as {models[0]}")
        if not models:
            return [self._trained(name, folder)]  # which says what the folder lacks
        return [self._in_file(name, models[0].name, folder, card)]

    def _trained(self, name: str, folder: Path) -> Entry:
        curve = pd.read_csv(newest(folder / CURVE)) if (folder / CURVE).exists() else None
        agent = Agent.load(folder)
        track: Any = "direct" if agent.run.algo == EVOLUTION else "informed"
        statement = Statement(track=track, steps=agent.run.steps)
        return Entry(self.env_id, name, Trained(agent, folder), curve, statement=statement)

    def _curve_in(self, folder: Path) -> pd.DataFrame | None:
        """A user's own. One that `Curve` wrote for another id says nothing here."""
        path = folder / CURVE
        if not path.is_file():
            return None
        try:
            curve = pd.read_csv(newest(path))
            curve = curve.astype(dict.fromkeys(["steps", "return", *curve.filter(["cost_kwh"])], float))
        except (ValueError, KeyError):
            warnings.warn(f"{path} is not drawn: it needs numbers in the columns steps and return", stacklevel=2)
            return None
        is_of_this_id = "env" not in curve or (curve.env == self.env_id).all()
        return curve.filter(regex=f"^(steps$|return$|cost_kwh$|{BASELINE})") if is_of_this_id and len(curve) else None

    def _users(self, entry: Entry, of_file: Card) -> Entry:
        """With all that is stated about it. A wrapper that it has already is not applied twice."""
        card = of_file.under(self.stated)
        known = entry.statement.model_dump(exclude_unset=True)
        if (steps := entry.source.n_steps()) is not None:
            known["steps"] = steps
        wrappers = (*further_wrappers(entry.name, self.wrappers, card.wrappers), *card.wrappers)
        return dataclasses.replace(
            entry,
            wrappers=further_wrappers(entry.name, wrappers, entry.source.kept_wrappers()),
            interface=card.interface,
            statement=Statement(**known | card.statement.model_dump(exclude_unset=True)),
        )
