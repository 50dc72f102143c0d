"""Settings are declared once, here; flags, ROS parameters and the reference derive from them."""

import dataclasses
import difflib
import math
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from radioloc.core.errors import InputError

SettingsT = TypeVar("SettingsT", bound="Settings")


def setting(
    default: Any,
    meaning: str,
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: Sequence[str] = (),
) -> Any:
    """Declare a field of a `Settings` dataclass.

    The field's type is bool, int, float or str, a tuple of one of them, or `X | None`.
    """
    facts = {"meaning": meaning, "unit": unit, "low": low, "high": high, "choices": tuple(choices)}
    return dataclasses.field(default=default, metadata=facts)


@dataclass(frozen=True)
class Declaration:
    """All that is known of one setting."""

    name: str
    kind: type
    is_list: bool
    default: Any
    meaning: str
    unit: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    def allowed(self) -> str:
        """Say which values are allowed, or nothing when any is."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.low is not None and self.high is not None:
            return f"from {self.low:g} to {self.high:g}"
        if self.low is not None:
            return f"at least {self.low:g}"
        return "" if self.high is None else f"at most {self.high:g}"

    def checked(self, value: Any) -> Any:
        """Return the value in its declared type, or refuse it by the setting's name."""
        if value is None and self.default is None:
            return None
        if not self.is_list:
            return self._checked_item(value)
        is_many = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(self._checked_item(item) for item in (value if is_many else [value]))

    def _checked_item(self, value: Any) -> Any:
        if hasattr(value, "item"):  # a NumPy scalar
            value = value.item()
        if self.kind is float and type(value) is int:
            value = float(value)
        is_right_kind = type(value) is self.kind
        if not is_right_kind or (self.kind is float and not math.isfinite(value)):
            raise InputError(f"{self.name} must be {_KIND_NAMES[self.kind]}, not {value!r}")
        too_low = self.low is not None and value < self.low
        too_high = self.high is not None and value > self.high
        if too_low or too_high or (self.choices and value not in self.choices):
            allowed = f"{self.allowed()} {self.unit}".rstrip()
            raise InputError(f"{self.name} must be {allowed}, not {value!r}")
        return value


_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
_DECLARATIONS: dict[type, tuple[Declaration, ...]] = {}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every group of settings. A value out of range fails on construction."""

    def __post_init__(self) -> None:
        for declaration in self.declarations():
            value = declaration.checked(getattr(self, declaration.name))
            object.__setattr__(self, declaration.name, value)

    @classmethod
    def declarations(cls) -> tuple[Declaration, ...]:
        """Describe each setting of the group, in order."""
        if cls not in _DECLARATIONS:
            hints = typing.get_type_hints(cls)
            _DECLARATIONS[cls] = tuple(
                _declaration(field, hints[field.name]) for field in dataclasses.fields(cls)
            )
        return _DECLARATIONS[cls]

    @classmethod
    def from_mapping(cls: type[SettingsT], values: Mapping[str, Any]) -> SettingsT:
        """Build the group from a file's keys, refusing a mistyped one by name."""
        refuse_unknown(values, [declaration.name for declaration in cls.declarations()], "key")
        return cls(**values)


def refuse_unknown(given: Iterable[Any], known: Sequence[str], noun: str) -> None:
    """Raise for the first name that is not known, suggesting the nearest that is."""
    for name in given:
        if name not in known:
            nearest = difflib.get_close_matches(str(name), known, n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(known)}"
            raise InputError(f"unknown {noun} {name!r}; {hint}")


def _declaration(field: dataclasses.Field[Any], hint: Any) -> Declaration:
    kind = next(iter(typing.get_args(hint)), hint)
    is_list = typing.get_origin(hint) is tuple
    return Declaration(field.name, kind, is_list, field.default, **field.metadata)
