"""Find the table in a JSON document."""

import json
from typing import Any

import pandas as pd


def read_records(text: str) -> tuple[pd.DataFrame, str]:
    """The records, with nested fields as `outer.inner`, and the document's other entries as text."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        return _flatten(_find(document)), _titles(document)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not whole JSON ({error}); a download may have been cut off") from None


def _find(document: Any) -> pd.DataFrame:
    if isinstance(document, list):
        if all(isinstance(record, dict) for record in document):
            return pd.DataFrame(document, dtype=object)
        if all(isinstance(row, list) and len(row) == len(document[0]) for row in document):
            return pd.DataFrame(document[1:], columns=list(map(str, document[0])), dtype=object)
        raise ValueError("its JSON list holds other things than records")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _find([document["columns"], *document["data"]])
    lists = {key: value for key, value in document.items() if isinstance(value, list) and value}
    if records := [value for value in lists.values() if isinstance(value[0], dict)]:
        return _find(max(records, key=len))
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return pd.DataFrame(lists, dtype=object)
    inner = [value for value in document.values() if isinstance(value, dict)]
    if len(inner) == len(document) > 1 and all(value.keys() == inner[0].keys() for value in inner):
        return pd.DataFrame(document, dtype=object)
    if not inner:
        raise ValueError("its JSON holds no list of records")
    return _find(max(inner, key=lambda value: len(str(value))))


def _flatten(records: pd.DataFrame) -> pd.DataFrame:
    """Of a nested list the first entry counts: in ACN-Data, what the driver said on arrival."""
    for name in list(records):
        if records.columns.is_unique and {dict, list} & set(map(type, records[name].to_numpy())):
            firsts = (value[0] if isinstance(value, list) and value else value for value in records.pop(name))
            inner = pd.DataFrame(
                [value if isinstance(value, dict) else {} for value in firsts], records.index, dtype=object
            )
            records = pd.concat([records, inner.add_prefix(f"{name}.")], axis=1)
    return records


def _titles(document: Any) -> str:
    return (
        "\n".join(value for value in document.values() if isinstance(value, str)) if isinstance(document, dict) else ""
    )
