"""Flags, made from declared settings."""

import argparse
from pathlib import Path
from typing import Any

from radioloc.core.settings import Declaration, Settings, SettingsT


def add_settings(parser: argparse.ArgumentParser, group: type[Settings], title: str = "") -> None:
    """Add a flag for each setting of the group: `range_m` becomes `--range-m`."""
    section = parser.add_argument_group(title or "settings")
    for declaration in group.declarations():
        options: dict[str, Any] = {"help": _help(declaration), "default": argparse.SUPPRESS}
        if declaration.kind is bool:
            options["action"] = (
                argparse.BooleanOptionalAction if declaration.default else "store_true"
            )
        else:
            options["type"] = declaration.kind
            options["metavar"] = "TEXT" if declaration.kind is str else "N"
        if declaration.is_list:
            options["action"] = "append"
        section.add_argument("--" + declaration.name.replace("_", "-"), **options)


def settings_from(arguments: argparse.Namespace, group: type[SettingsT]) -> SettingsT:
    """Build and check the group from the flags that were given."""
    names = {declaration.name for declaration in group.declarations()}
    return group(**{name: value for name, value in vars(arguments).items() if name in names})


def add_report_folder(parser: argparse.ArgumentParser) -> None:
    """Add `--out DIR`."""
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write a report here")


def _help(declaration: Declaration) -> str:
    has_default = declaration.default not in (None, "", ()) and declaration.kind is not bool
    facts = [
        declaration.unit,
        declaration.allowed(),
        f"default {declaration.default}" if has_default else "",
        "may be repeated" if declaration.is_list else "",
    ]
    remarks = "; ".join(fact for fact in facts if fact)
    return (declaration.meaning + (f" ({remarks})" if remarks else "")).replace("%", "%%")
