"""What the author states about a policy: in a `policy.toml` beside it, or for one call."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, NonNegativeInt, ValidationError

from ev_envs import TASK_IDS
from ev_envs.core.config import SPACE_OPTIONS, Observation, SiteControl
from ev_envs.tasks import RETIRED
from training.policies.stored_wrappers import find_wrappers
from training.policies.user_code import UserObject

CARD = "policy.toml"
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Statement(BaseModel):
    """What tables and a submission say of a policy. None of it changes how it plays."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    track: Literal["direct", "informed"] | None = None
    steps: NonNegativeInt | None = None  # of the env, for one training seed on one task
    authors: Annotated[tuple[str, ...], _ONE_OR_MORE] = ()
    address: str | None = None  # of the code
    command: str | None = None  # that trains it


class Card(Statement):
    """Only the fields that were given count, so that one card can lie over another."""

    name: str | None = None
    object: str | None = None
    loader: Any = None  # a `UserObject` that makes the policy of a run's folder
    control: SiteControl | None = None
    observation: Observation | None = None
    wrappers: Annotated[tuple[Any, ...], _ONE_OR_MORE] = ()

    @classmethod
    def of(cls, fields: Mapping[str, Any], where: str, folder: Path | None = None) -> Self:
        """Its code is relative to `folder`, or else to the current one. `where` names it in an error."""
        try:
            card = cls(**fields)
        except ValidationError as error:
            mistake = error.errors()[0]
            key, cause = mistake["loc"][0], mistake["msg"].removeprefix("Input ")
            if mistake["type"] == "extra_forbidden":
                raise ValueError(f"{where}: unknown key {key}: the keys are {', '.join(cls.model_fields)}") from None
            raise ValueError(f"{where}: {key}={mistake['input']!r}: {cause}") from None
        found: dict[str, Any] = {"wrappers": find_wrappers(card.wrappers, folder)} if "wrappers" in fields else {}
        if card.loader is not None:
            if not (isinstance(card.loader, str) and UserObject.is_one(card.loader)):
                raise ValueError(f"{where}: loader={card.loader!r}: should be file.py:function or module:function")
            found["loader"] = UserObject.named(card.loader, folder)
        return card.model_copy(update=found)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """A folder's own, which is empty if it has no `policy.toml`."""
        path = folder / CARD
        try:
            fields = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
        except ValueError as error:
            raise ValueError(f"{path} is not readable TOML: {error}") from None
        return cls.of(fields, str(path), folder)

    @classmethod
    def inherited_by(cls, folder: Path) -> Self:
        """A folder's own, over those of the folders whose seed or task it is."""
        card = cls.read(folder)
        return cls.inherited_by(folder.resolve().parent).under(card) if is_part_of_a_method(folder) else card

    def under(self, other: "Card") -> Self:
        """This card, with what the other one gives in place of its own."""
        return self.model_copy(update={name: getattr(other, name) for name in other.model_fields_set})

    @property
    def interface(self) -> dict[str, str]:
        return {name: value for name in SPACE_OPTIONS if (value := getattr(self, name))}

    @property
    def statement(self) -> Statement:
        return Statement(**{name: getattr(self, name) for name in self.model_fields_set & set(Statement.model_fields)})


def is_part_of_a_method(folder: Path) -> bool:
    """Whether a folder holds one seed or one task of a policy."""
    name = folder.resolve().name
    return name in (*TASK_IDS, *RETIRED) or bool(re.fullmatch(r"seed-\d+", name))
