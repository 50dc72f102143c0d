"""Reads our XML launch files as `ros2 launch` does, which the ROS wheels do not include."""

import math
import os
import re
import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

import yaml

ROOT = Path(__file__).resolve().parents[1]
_INNERMOST = re.compile(r"\$\(([\w-]+)((?:'[^']*'|\"[^\"]*\"|[^()'\"])*)\)")


@dataclass
class Launched:
    """A <node>, or an <executable>, whose package is empty."""

    package: str
    executable: str
    name: str = ""
    namespace: str = ""
    parameters: list = field(default_factory=list)  # paths of files, and dicts, in order
    remaps: list = field(default_factory=list)
    arguments: list = field(default_factory=list)
    ends_launch: bool = False


@dataclass
class _Scope:
    folder: Path
    variables: dict
    namespace: str = ""
    parameters: tuple = ()
    remaps: tuple = ()

    def expand(self, text):
        """Resolve substitutions from the inside out; their results are not read again."""
        results = []

        def restored(part):
            return re.sub("\0(\\d+)\0", lambda mark: results[int(mark[1])], part)

        while "$(" in text:
            found = _INNERMOST.match(text, text.rindex("$("))
            assert found, f"cannot parse {text!r}"
            words = [restored(word) for word in shlex.split(found[2])]
            results.append(self._substitute(found[1], *words))
            text = f"{text[: found.start()]}\0{len(results) - 1}\0{text[found.end() :]}"
        return restored(text)

    def _substitute(self, kind, *words):
        match kind, words:
            case "var", (name, *default):
                assert default or name in self.variables, f"no launch argument {name!r}"
                return self.variables.get(name, *default)
            case "env", (name, *default):
                return os.environ.get(name, *default) if default else os.environ[name]
            case "find-pkg-share", (package,):
                return str(ROOT) if package == "radioloc" else f"/share/{package}"
            case "exec-in-pkg", (executable, _):
                return executable
            case "command", _:
                return ""
            case "dirname", ():
                return str(self.folder)
            case "eval", (expression,):
                return str(eval(expression, vars(math).copy()))
            case "not", (value,):
                return str(not _truth(value)).lower()
            case "and" | "or", (_, _):
                return str((all if kind == "and" else any)(map(_truth, words))).lower()
        raise AssertionError(f"$({kind} {' '.join(words)}) is not known to every ROS we support")

    def get(self, element, attribute, default=""):
        return self.expand(element.get(attribute, default))


def read_launch(path, **arguments):
    """List what a launch file starts, given its arguments."""
    path = ROOT / "launch" / path
    variables = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in arguments.items()
    }
    return list(_walk(ElementTree.parse(path).getroot(), _Scope(path.parent, variables)))


def _walk(parent, scope):
    for element in parent:
        if _truth(scope.get(element, "if", "true")) and not _truth(
            scope.get(element, "unless", "false")
        ):
            yield from _act(element, scope)


def _act(element, scope):
    name = element.get("name")
    match element.tag:
        case "arg":
            if name not in scope.variables:
                assert "default" in element.attrib, f"the launch argument {name!r} is required"
                scope.variables[name] = scope.get(element, "default")
            choices = [choice.get("value") for choice in element.findall("choice")]
            assert not choices or scope.variables[name] in choices, f"{name} not in {choices}"
        case "let":
            scope.variables[name] = scope.get(element, "value")
        case "group":
            is_scoped = _truth(element.get("scoped", "true"))
            inner = replace(scope, variables=dict(scope.variables)) if is_scoped else scope
            yield from _walk(element, inner)
        case "include":  # not scoped: what it sets stays set
            path, folder = Path(scope.get(element, "file")), scope.folder
            for argument in element.findall("arg"):
                scope.variables[argument.get("name")] = scope.get(argument, "value")
            scope.folder = path.parent
            if path.is_relative_to("/share"):  # another package's
                yield Launched(path.parts[2], path.name)
            else:
                yield from _walk(ElementTree.parse(path).getroot(), scope)
            scope.folder = folder
        case "push-ros-namespace" | "push_ros_namespace":
            scope.namespace = _nested(scope.namespace, scope.get(element, "namespace"))
        case "set_parameter":
            scope.parameters += (_parameter(element, scope),)
        case "set_remap":
            scope.remaps += (_remap(element, scope),)
        case "node":
            yield _node(element, scope)
        case "executable":
            yield Launched("", scope.get(element, "cmd"), scope.get(element, "name"))
        case other:
            assert other in ("log", "set_env"), f"<{other}> is not known to this reader"


def _node(element, scope):
    return Launched(
        scope.get(element, "pkg"),
        scope.get(element, "exec"),
        scope.get(element, "name"),
        _nested(scope.namespace, scope.get(element, "namespace")),
        [*scope.parameters, *(_parameter(item, scope) for item in element.findall("param"))],
        [*scope.remaps, *(_remap(item, scope) for item in element.findall("remap"))],
        _words(element.get("args", ""), scope),
        element.get("on_exit") == "shutdown",
    )


def _words(text, scope):
    """Split as launch does: a substitution is never split, and no quote may span one."""
    for piece in re.split(r"\$\([^()]*\)", text):
        shlex.split(piece)
    hidden = re.sub(r"\$\([^()]*\)", lambda found: found[0].replace(" ", "\1"), text)
    return [scope.expand(word.replace("\1", " ")) for word in shlex.split(hidden)]


def _parameter(element, scope):
    if "from" in element.attrib:
        return Path(scope.get(element, "from"))
    text, separator = scope.get(element, "value"), element.get("value-sep")
    value = [_typed(item) for item in text.split(separator)] if separator else _typed(text)
    return {element.get("name"): text if element.get("type") == "str" else value}


def _typed(text):
    return yaml.safe_load(text) if text else ""


def _remap(element, scope):
    return scope.get(element, "from"), scope.get(element, "to")


def _nested(outer, inner):
    joined = inner if inner.startswith("/") else f"{outer}/{inner}"
    return joined.rstrip("/")


def _truth(text):
    assert text.lower() in ("true", "1", "false", "0"), f"{text!r} is no condition"
    return text.lower() in ("true", "1")
