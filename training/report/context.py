"""What a table says of its episodes beyond their rows."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from training.evaluation.lineup import describe_changes
from training.evaluation.results_record import EnvRecord


@dataclasses.dataclass(frozen=True)
class Context:
    """Of one id. What is not known is empty."""

    changes: str = ""
    """The options that the user set, as text."""

    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """All that are not at the env's defaults, a task's own among them."""

    currency: str = ""
    data: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """By option, the names of its files."""

    made_by: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """By policy, a sentence on how a trained agent was made."""

    @classmethod
    def of(cls, settings: EnvRecord | Mapping[str, Any]) -> Self:
        """From an id's part of a results folder's settings. One of format 1 has only the validated options."""
        record = EnvRecord.model_validate(settings)
        changes = describe_changes(record.options) if record.changes is None else record.changes
        made_by = {name: policy.made_by for name, policy in record.policies.items() if policy.made_by}
        return cls(changes, record.options, record.currency, record.data, made_by)
