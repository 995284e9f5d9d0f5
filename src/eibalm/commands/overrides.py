"""Hydra's overrides, as users type them."""

import os
import re
from contextlib import suppress

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.errors import HydraException

from eibalm.base.errors import UserError
from eibalm.runs.repeat import quoted

# A list, a dictionary, a call such as range(1,6), or what the user has quoted: a fault in these is theirs to see.
HYDRAS_OWN = re.compile(r"""\[.*\]|\{.*\}|\w+\(.*\)|['"=].*|.*\$\{.*""")
MARGIN = 1e-3  # of an interval, whose very ends a sweeper does not draw


def readable(text: str) -> str:
    """Quotes what Hydra would not take bare, such as a path with another script, a bracket or an equals sign."""
    key, _, value = text.partition("=")
    if "," in value and os.path.exists(value):  # noqa: PTH110 (Path.exists raises for a long text)
        return f"{key}={quoted(value)}"
    if _parses(text):
        return text
    if value and not HYDRAS_OWN.fullmatch(value):
        parts = [part if _parses(f"key={part}") else quoted(part) for part in value.split(",")]
        if _parses(mended := f"{key}={','.join(parts)}"):
            return mended
    if value[:1] in ("[", "{") and value[-1] in "]}":
        raise UserError(f"Hydra cannot read {text}. Quote each text in it, and then the whole: \"{key}=['a b','c']\".")
    return text


def _parses(text: str) -> bool:
    with suppress(HydraException):
        return bool(OverridesParser.create().parse_overrides([text]))
    return False


def points_to_check(overrides: list[Override]) -> list[list[str]]:
    """Each swept value, with the other keys at their first."""
    options = [values_of(override) for override in overrides]
    first = [values[0] for values in options]
    others = [[*first[:i], value, *first[i + 1 :]] for i, values in enumerate(options) for value in values[1:]]
    return [first, *others]


def values_of(override: Override) -> list[str]:
    """As single overrides. An interval is stood for by a value at each end."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if isinstance(interval := override.value(), IntervalSweep):
        low, high = interval.start, interval.end
        assert low is not None and high is not None
        margin = 0 if isinstance(low, int) else MARGIN * (high - low)
        values = [str(round(low + margin, 12)), str(round(high - margin, 12))]
    else:
        values = list(override.sweep_string_iterator())
    if not values:
        raise UserError(f"{override.input_line} gives no value. Widen it.")
    return [f"{override.get_key_element()}={value}" for value in values]
