"""YAML and JSON, within limits on size and nesting, and with repeated keys refused."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from radioloc.core.errors import InputError
from radioloc.core.text import MIB, read_text, tidied

MOST_DEPTH = 32
MOST_YAML_VALUES = 200_000  # with every alias written out


def read_yaml(path: str | Path, most_bytes: int = MIB) -> Any:
    """Read one YAML document of plain values. `2.4e9` is a number, as in YAML 1.2."""
    text = read_text(path, most_bytes)
    text = tidied(text)
    if (tab := re.search(r"(?m)^ *\t+ *[^\s#]", text)) and re.search(r"(?m)^ +[^\s#]", text):
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError("indents with both tabs and spaces; use spaces", path, f"line {line}")
    text = text.replace("\t", "  ")
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"line {mark.line + 1}" if mark else ""
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(f"bad YAML: {cause}", path, place) from error
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        # PyYAML lets Python's own errors out for a value that does not fit its explicit tag.
        raise InputError(f"bad YAML: {str(error).splitlines()[0]}", path) from error


def read_json(path: str | Path, most_bytes: int = 64 * MIB) -> Any:
    """Read one JSON value."""
    text = read_text(path, most_bytes)
    depth = 0
    for token in re.finditer(r'"[^"\\]*(?:\\.[^"\\]*)*"?|([\[{])|([\]}])', text):
        depth += bool(token[1]) - bool(token[2])
        if depth > MOST_DEPTH:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"is nested more than {MOST_DEPTH} deep", path, f"line {line}")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"bad JSON: {error.msg}", path, f"line {error.lineno}") from error
    except ValueError as error:
        raise InputError(f"bad JSON: {error}", path) from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {key!r} is given twice")
        mapping[key] = value
    return mapping


class _Loader(yaml.SafeLoader):
    """Checks the limits while it parses, before anything is built."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extents: dict[int, tuple[int, int]] = {}  # each node's count of values and depth

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark, is_alias = self.peek_event().start_mark, self.check_event(yaml.AliasEvent)
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise _problem(f"nested more than {MOST_DEPTH} deep", mark)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if not is_alias:
            self._measure(node, mark)
        elif id(node) not in self._extents:
            raise _problem("an alias refers to itself", mark)
        return node

    def _measure(self, node: Any, mark: Any) -> None:
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children = [child for pair in node.value for child in pair]
            _refuse_repeated_keys(children[::2])
        extents = [self._extents[id(child)] for child in children]
        count = 1 + sum(count for count, _ in extents)
        depth = 1 + max((depth for _, depth in extents), default=0)
        if count > MOST_YAML_VALUES or depth > MOST_DEPTH:
            raise _problem(f"more than {MOST_YAML_VALUES} values or {MOST_DEPTH} levels", mark)
        self._extents[id(node)] = count, depth


def _refuse_repeated_keys(keys: list[Any]) -> None:
    seen = set()
    for key in keys:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if key.value in seen:
                raise _problem(f"the key {key.value!r} is given twice", key.start_mark)
            seen.add(key.value)


def _problem(cause: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=mark)


# YAML 1.1 reads 12:30 in base 60, 010 in base 8, `no` as false and 1e9 as text: none is wanted.
_TAG = "tag:yaml.org,2002:"
_Loader.yaml_implicit_resolvers = {}
for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(?:0|[1-9][0-9_]*)|0x[0-9a-fA-F]+",
    "float": r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.inf)|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"(?:{_pattern})$"), None)
