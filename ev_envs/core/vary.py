"""The option `vary`: ranges and lists of other options, from which each episode draws its own."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

Case = Mapping[str, Any]
"""By option, a range as the text `LOW..HIGH`, a list to choose from, or one value."""

MAX_CASES = 1000  # and choices of one option; each is opened once, to check it
_DIGITS = 4  # of a drawn number, so that it can be read and typed


class _Range(NamedTuple):
    low: float
    high: float


def cases_of(vary: Case | list[Case] | None) -> list[Case]:
    """The option holds one case, or a list of them."""
    return [vary] if isinstance(vary, Mapping) else vary or []


def varied_names(vary: Any, *, always: bool = False) -> set[str]:
    """The options that any case names, or that all do. A value that is no valid `vary` has none."""
    names = [set(case) for case in (vary if isinstance(vary, list) else [vary]) if isinstance(case, Mapping)]
    return (set.intersection if always else set.union)(*names or [set()])


def check_vary(vary: Any) -> Any:
    """Refuse what is not of this form. A tuple could mean a range or a choice, and would be stored as a list."""
    if vary is None:
        return None
    cases = vary if isinstance(vary, list) else [vary]
    if not (0 < len(cases) <= MAX_CASES and all(isinstance(case, Mapping) and case for case in cases)):
        raise ValueError(f"should be a mapping such as {{'n_evs': '20..60'}}, or a list of up to {MAX_CASES} of them")
    for name, values in (entry for case in cases for entry in case.items()):
        if isinstance(values, tuple | range | set | np.ndarray):
            raise ValueError(f"write the range of {name} as the text 'LOW..HIGH', or its choices as a list")
        if isinstance(values, list) and not 0 < len(values) <= MAX_CASES:
            raise ValueError(f"{name} needs from 1 to {MAX_CASES} choices")
        if (span := _range_of(values)) and not -math.inf < span.low <= span.high < math.inf:
            raise ValueError(f"the range of {name} must go from a number up to another")
    return vary


def draw_options(cases: list[Case], fields: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """One of the cases, and a value of each of its options. All are equally likely. `fields` are the config's."""
    drawn = {}
    for name, values in sorted(cases[rng.integers(len(cases))].items()):
        span = _range_of(values)
        if span is None:
            drawn[name] = values[rng.integers(len(values))] if isinstance(values, list) else values
        elif _takes_whole_numbers(fields[name].annotation):
            drawn[name] = int(rng.integers(int(span.low), int(span.high), endpoint=True))
        else:
            drawn[name] = min(max(float(f"{rng.uniform(*span):.{_DIGITS}g}"), span.low), span.high)
    return drawn


def can_draw(cases: list[Case], name: str, value: Any) -> bool:
    """Whether a value is a number that lies in one of an option's ranges."""
    ends = [_range_of(case[name]) or (case[name],) * 2 for case in cases if name in case]
    numbers = [(low, high) for low, high in ends if isinstance(low, int | float)]
    return isinstance(value, int | float) and any(low <= value <= high for low, high in numbers)


def extremes(case: Case) -> Iterator[dict[str, Any]]:
    """A few draws that together hold each choice, and each end of each range."""
    ends = {
        name: _range_of(values) or (values if isinstance(values, list) else [values]) for name, values in case.items()
    }
    for number in range(max(map(len, ends.values()))):
        yield {name: values[min(number, len(values) - 1)] for name, values in ends.items()}


def _range_of(values: Any) -> _Range | None:
    try:
        return _Range(*map(float, values.split("..")))
    except (AttributeError, TypeError, ValueError):
        return None


def _takes_whole_numbers(annotation: Any) -> bool:
    return annotation is int or any(map(_takes_whole_numbers, get_args(annotation)))
