"""Writing SDFormat, for either release of Gazebo."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement


@dataclass(frozen=True)
class Release:
    """The names that changed when Ignition became Gazebo."""

    library_prefix: str
    system_namespace: str
    message_package: str
    rotor_number_tag: str
    frame_tag: str


RELEASES = {
    "harmonic": Release("gz-sim", "gz::sim", "gz.msgs", "actuator_number", "gz_frame_id"),
    "fortress": Release(
        "ignition-gazebo", "ignition::gazebo", "ignition.msgs", "motorNumber", "ignition_frame_id"
    ),
}


def add(parent: Element, tag: str, /, name: str = "", type: str = "", **children: Any) -> Element:
    """Append an element. Each keyword is a child: a dict nests, and a list repeats the tag."""
    attributes = {key: value for key, value in (("name", name), ("type", type)) if value}
    element = SubElement(parent, tag, attributes)
    for child, values in children.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, dict):
                add(element, child, **value)
            else:
                SubElement(element, child).text = _spelt(value)
    return element


def add_system(
    parent: Element, release: Release, library: str, system: str, /, **children: Any
) -> Element:
    """Append one of Gazebo's own system plugins."""
    plugin = add(parent, "plugin", f"{release.system_namespace}::systems::{system}", **children)
    plugin.set("filename", f"{release.library_prefix}-{library}-system")
    return plugin


def add_visual(link: Element, name: str, colour: tuple[float, ...], **children: Any) -> None:
    """Append a shape that is seen but cannot be hit."""
    add(link, "visual", name, **children, material={"ambient": colour, "diffuse": colour})


def add_solid(link: Element, name: str, colour: tuple[float, ...], **children: Any) -> None:
    """Append a shape that is both seen and hit."""
    add(link, "collision", name, **children)
    add_visual(link, f"{name}_visual", colour, **children)


def _spelt(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return " ".join(map(_spelt, value)) if isinstance(value, Iterable) else f"{value:.12g}"
