"""YAML as its writer means it. PyYAML follows YAML 1.1, in which 030 is 24, 12:30 is 750, and 1e-3 is text."""

import re
from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from typing import Any

import yaml

INT, FLOAT, TEXT, DATE, EQUALS = (f"tag:yaml.org,2002:{name}" for name in ("int", "float", "str", "timestamp", "value"))
NUMBERS = {
    INT: r"[-+]?([0-9][0-9_]*|0x[0-9a-fA-F][0-9a-fA-F_]*|0b[01][01_]*)$",
    FLOAT: r"[-+]?(([0-9][0-9_]*(\.[0-9_]*)?|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF|nan|NaN|NAN))$",
}


class Loader(yaml.SafeLoader):
    def construct_yaml_int(self, node: yaml.ScalarNode) -> int:
        digits = node.value.replace("_", "")
        return int(digits, 0 if "x" in digits or "b" in digits else 10)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        node.value = [(key, _as_words(value) if key.value == "command" else value) for key, value in node.value]


Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag not in (INT, FLOAT, DATE, EQUALS)]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for tag, pattern in NUMBERS.items():
    Loader.add_implicit_resolver(tag, re.compile(pattern), list("-+.0123456789"))
Loader.add_constructor(INT, Loader.construct_yaml_int)


def load_yaml(text: str) -> Any:
    return deepcopy(_parsed(text))


@lru_cache  # each call of the API reads its preset
def _parsed(text: str) -> Any:
    return yaml.load(text, Loader)


def _as_words(node: yaml.Node) -> yaml.Node:
    """A program gets the words of its command as they are written."""
    if not isinstance(node, yaml.SequenceNode):
        return node
    words = [yaml.ScalarNode(TEXT, word.value) if isinstance(word, yaml.ScalarNode) else word for word in node.value]
    return yaml.SequenceNode(node.tag, words)


def repeated_keys(text: str) -> Iterator[tuple[str, list[int]]]:
    """Each key that a mapping has more than once, with its lines."""
    waiting, seen = [(yaml.compose(text, Loader), "")], set()
    for node, above in waiting:
        if id(node) in seen:  # an alias
            continue
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            waiting += [(item, above) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            lines = defaultdict(list)
            for key, value in node.value:
                waiting.append((value, f"{above}{key.value}."))
                lines[f"{above}{key.value}"].append(key.start_mark.line + 1)
            yield from ((key, found) for key, found in lines.items() if len(found) > 1)
