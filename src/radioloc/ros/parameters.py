"""ROS parameters, made from declared settings."""

import difflib
import logging
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from radioloc.core.errors import InputError
from radioloc.core.settings import Declaration, Settings

_log = logging.getLogger(__name__)


def declare_settings(node: Node, groups: Sequence[type[Settings]]) -> dict[type, Any]:
    """Check the node's given parameters, declare them read-only, and build each group."""
    given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    known = {item.name: item for group in groups for item in group.declarations()}
    _check_names((name for name in given if not node.has_parameter(name)), list(known))
    built = {}
    for group in groups:
        values = {item.name: _meant(item, given.get(item.name)) for item in group.declarations()}
        built[group] = group(**values)
        for item in group.declarations():
            if not node.has_parameter(item.name):
                _declare(node, item, getattr(built[group], item.name))
    return built


def _check_names(given: Iterable[str], known: Sequence[str]) -> None:
    """Refuse a near miss. Let a stranger pass, since robots set some parameters on every node."""
    for name in given:
        if name in known or name.startswith("qos_overrides."):
            continue
        nearest = difflib.get_close_matches(name, [*known, "use_sim_time"], n=1, cutoff=0.8)
        nearest = nearest or [other for other in known if other.rpartition("_")[0] == name]
        if nearest:
            raise InputError(f"unknown parameter {name!r}; did you mean {nearest[0]!r}?")
        _log.warning("ignoring %r, which is not a parameter of this node", name)


def _meant(declaration: Declaration, value: Any) -> Any:
    """Undo YAML's guesses: a launch argument left empty is unset, and a name may be all digits."""
    is_plain_text = declaration.kind is str and not (declaration.is_list or declaration.choices)
    if value is None or (value == "" and not (is_plain_text and declaration.default)):
        return declaration.default
    if declaration.kind is not str or isinstance(value, str | bool | float):
        return value
    return str(value) if isinstance(value, int) else [str(item) for item in value]


def _declare(node: Node, declaration: Declaration, value: Any) -> None:
    is_unset = value is None or value == ()
    descriptor = ParameterDescriptor(
        description=declaration.meaning + (f" ({declaration.unit})" if declaration.unit else ""),
        additional_constraints=declaration.allowed(),
        read_only=True,
        dynamic_typing=is_unset,
    )
    low, high = declaration.low, declaration.high
    if low is not None and declaration.kind is int:
        top = sys.maxsize if high is None else int(high)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=top)]
    elif low is not None:
        limit = sys.float_info.max if high is None else float(high)
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(low), to_value=limit)
        ]
    value = None if is_unset else list(value) if declaration.is_list else value
    node.declare_parameter(declaration.name, value, descriptor, ignore_override=True)
