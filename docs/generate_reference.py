"""Writes commands.md, nodes.md and setup-keys.md from the code. Needs rclpy, for the nodes."""

import argparse
import ast
import importlib
import inspect
import pkgutil
import re
import sys
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

from radioloc.cli.help import spelling
from radioloc.cli.main import COMMANDS, build_parser
from radioloc.core.files import write_atomically
from radioloc.jobs.setup_files import RADIOS, Extent, Mount
from radioloc.navigation.control.robot import RobotSettings
from radioloc.ros import nodes
from radioloc.ros.base import BaseNode
from radioloc.ros.inbox import Inbox
from radioloc.ros.poses import POSITION_TYPES, PoseInput
from radioloc.ros.reading_input import InputSettings
from radioloc.ros.tf import listen_to_tf

DOCS = Path(__file__).resolve().parent
NOTICE = "<!-- Written by docs/generate_reference.py from the code. Edit the code. -->"
ROLES = {
    "subscribe": "Subscribes",
    "create_subscription": "Subscribes",
    "create_publisher": "Publishes",
    "create_service": "Serves",
}
# Their topics are not named in their own source, or depend on the node.
UNREAD_PARTS = (BaseNode, Inbox, PoseInput, listen_to_tf)
COMMON_ARGUMENTS = ("namespace", "params_file", "use_sim_time")


def table(headings, rows):
    """Return a Markdown table, or nothing if it has no rows."""
    lines = [headings, ["---"] * len(headings), *rows]
    cells = [[str(cell).replace("|", r"\|").replace("<", r"\<") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells) if rows else ""


def code(value):
    """Return a value as YAML spells it, in backquotes; an unset one is left blank."""
    if value in (None, "", ()):
        return ""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{list(value) if isinstance(value, tuple) else value}`"


def page(*parts):
    """Join the parts that are not empty."""
    return "\n\n".join(filter(None, parts)) + "\n"


def shared_tables(blocks_by_owner):
    """Split owners' (title, table) blocks into their own, and one section for each shared block."""
    owners_of = defaultdict(list)
    for owner, blocks in blocks_by_owner.items():
        for block in blocks:
            owners_of[block].append(owner)
    titles, sections = {}, []
    for block, owners in owners_of.items():
        if len(owners) > 1:
            is_taken = block[0] in titles.values()
            titles[block] = f"{block[0]} of {owners[0]}" if is_taken else block[0]
            users = ", ".join(f"`{owner}`" for owner in owners)
            sections.append((titles[block], f"Of {users}.", block[1]))
    split = {}
    for owner, blocks in blocks_by_owner.items():
        rows = [row for block in blocks if block not in titles for row in block[1]]
        links = ", ".join(link(titles[block]) for block in blocks if block in titles)
        split[owner] = rows, f"{'Also' if rows else 'Takes'}: {links}." if links else ""
    return split, sections


def link(title):
    """Link to a heading of the same page."""
    return f"[{title}](#{re.sub(r'[^a-z0-9_ -]', '', title.lower()).replace(' ', '-')})"


def commands_page():
    """Describe each command from its argparse parser."""
    parsers = {name: subparser(name) for name in COMMANDS}
    split, shared = shared_tables({name: flag_blocks(parser) for name, parser in parsers.items()})
    headings = ["Argument", "Meaning"]
    parts = [
        "# Commands",
        NOTICE,
        "Results go to standard output and all else to standard error. The exit status is 0, or "
        "2 for bad input. `--help` shows a command's usual flags, and `--help-all` every one.",
        table(
            ["Command", "Job"], [[link(name), entry.summary] for name, entry in COMMANDS.items()]
        ),
    ]
    for name, parser in parsers.items():
        rows, links = split[name]
        description = re.sub(r"(?m)^Example: (.*)", r"Example: `\1`", parser.description)
        parts += [f"## {name}", f"`{parser.usage}`", description]
        parts += [table(headings, rows), links]
    for title, users, rows in shared:
        parts += [f"## {title}", users, table(headings, rows)]
    return page(*parts)


def subparser(name):
    """Return the parser of one command."""
    return build_parser(name)._subparsers._group_actions[0].choices[name]


def flag_blocks(parser):
    """Return (title, rows) for the command's own arguments and for each group of settings."""
    formatter, blocks = parser._get_formatter(), []
    for number, group in enumerate(parser._action_groups):
        rows = tuple(
            (f"`{spelling(parser, action)}`", meaning(action, formatter))
            for action in group._group_actions
            if action.dest != "help" and action.help != argparse.SUPPRESS
        )
        if rows:  # the first two groups are argparse's own, and never worth sharing
            title = parser.prog if number < 2 else f"Flags: {group.title}"
            blocks.append((title, rows))
    return blocks


def meaning(action, formatter):
    """Return an argument's help, without the default that Python 3.10 adds to some."""
    return re.sub(r" \(default: \w+\)$", "", formatter._expand_help(action) if action.help else "")


def node_classes():
    """Return the class of each node, by the name of its executable."""
    found = {}
    for entry in pkgutil.iter_modules(nodes.__path__):
        module = importlib.import_module(f"{nodes.__name__}.{entry.name}")
        for value in vars(module).values():
            is_node = isinstance(value, type) and issubclass(value, BaseNode)
            if is_node and value.__module__ == module.__name__:
                found[f"{entry.name}_node"] = value
    return found


def interfaces(node_class):
    """Return {role: {name: type}}, read from the source, since a driver needs its device to run."""
    found = {role: {} for role in ROLES.values()}
    for part in parts_of(node_class, []):
        names = vars(inspect.getmodule(part))
        for call in ast.walk(ast.parse(inspect.getsource(part))):
            role = isinstance(call, ast.Call) and ROLES.get(getattr(call.func, "attr", ""))
            if role:
                kind, name = call.args[:2]
                name = name.right if isinstance(name, ast.BinOp) else name  # a robot's prefix
                name = name.value if isinstance(name, ast.Constant) else names[ast.unparse(name)]
                found[role][name] = " or ".join(type_names(kind, names, node_class))
    if {InputSettings, RobotSettings} & set(node_class.SETTINGS):
        found["Subscribes"] |= dict.fromkeys(("/tf", "/tf_static"), "TFMessage")
    if InputSettings in node_class.SETTINGS:
        for name, kinds in POSITION_TYPES.items():
            found["Subscribes"][name] = " or ".join(kind.__name__ for kind in kinds)
    return found


def parts_of(part, seen):
    """List a class and every class or function of radioloc.ros that its source names."""
    seen.append(part)
    names = vars(inspect.getmodule(part))
    for mention in ast.walk(ast.parse(inspect.getsource(part))):
        other = names.get(mention.id) if isinstance(mention, ast.Name) else None
        is_code = inspect.isclass(other) or inspect.isfunction(other)
        is_wiring = is_code and other.__module__.startswith("radioloc.ros")
        if is_wiring and other not in (*seen, *UNREAD_PARTS):
            parts_of(other, seen)
    return seen


def type_names(expression, names, node_class):
    """Name the message types in an expression, or else those that a setting chooses between."""
    if found := message_types(expression, names):
        return found
    if isinstance(expression, ast.Name) and expression.id[0].isupper():
        return [expression.id]  # of a package that may not be installed
    chooser = next(group for group in node_class.SETTINGS if hasattr(group, "message_type"))
    return message_types(ast.parse(inspect.getsource(chooser)), vars(inspect.getmodule(chooser)))


def message_types(tree, names):
    """Name the ROS types that some source mentions."""
    mentioned = {names.get(item.id) for item in ast.walk(tree) if isinstance(item, ast.Name)}
    return sorted(kind.__name__ for kind in mentioned if hasattr(kind, "_TYPE_SUPPORT"))


def parameter_block(group):
    """Return (title, rows) for a group of settings."""
    rows = []
    for item in group.declarations():
        remarks = "; ".join(filter(None, [item.unit, item.allowed(), "a list" * item.is_list]))
        meaning = item.meaning + (f" ({remarks})" if remarks else "")
        rows.append((code(item.name), code(item.default), meaning))
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", group.__name__.removesuffix("Settings"))
    return f"{words.capitalize()} parameters", tuple(rows)


def nodes_page():
    """Describe each node and each launch file."""
    classes = node_classes()
    split, shared = shared_tables(
        {name: list(map(parameter_block, kind.SETTINGS)) for name, kind in classes.items()}
    )
    headings = ["Parameter", "Default", "Meaning"]
    parts = [
        "# Nodes and launch files",
        NOTICE,
        "Every node publishes `/diagnostics`, takes `use_sim_time`, and reads its parameters once, "
        "at start. [The ROS guide](../guides/ros.md) explains the messages.",
        " · ".join(map(link, [*classes, "Launch files"])),
    ]
    for name, kind in classes.items():
        lines = [
            f"- {role}: " + ", ".join(f"`{topic}` ({types})" for topic, types in topics.items())
            for role, topics in interfaces(kind).items()
            if topics
        ]
        rows, links = split[name]
        parts += [f"## {name}", inspect.getdoc(kind), "\n".join(lines)]
        parts += [table(headings, rows), links]
    for title, users, rows in shared:
        parts += [f"## {title}", users, table(headings, rows)]
    return page(*parts, *launch_parts())


def launch_parts():
    """Describe each launch file from its first comment and its arguments."""
    common = ", ".join(map(code, COMMON_ARGUMENTS))
    parts = ["## Launch files", f"Each takes {common}, and the arguments of a file it includes."]
    for path in sorted((DOCS.parent / "launch").glob("*.launch.xml")):
        text = path.read_text().replace("$(find-pkg-share radioloc)/", "")
        root, comment = ElementTree.fromstring(text), re.search(r"<!--(.*?)-->", text, re.DOTALL)
        starts = [item.get("exec") for item in root.iter("node")]
        starts += [Path(item.get("file")).name for item in root.iter("include")]
        defaults = {item.get("name"): item.get("default") for item in root.findall("arg")}
        rows = [
            [
                code(item.get("name")),
                code(item.get("default")) if "default" in item.attrib else "required",
                item.get("description", ""),
            ]
            for item in root.findall("arg")
            if item.get("name") not in COMMON_ARGUMENTS
        ]
        summary = " ".join(comment[1].split("\n\n")[0].split()) if comment else ""
        summary += f" Starts {', '.join(map(code, dict.fromkeys(starts)))}"
        summary += (
            f", with {code(defaults['params_file'])}." if defaults.get("params_file") else "."
        )
        parts += [
            f"### {path.name}",
            summary.strip(),
            table(["Argument", "Default", "Meaning"], rows),
        ]
    return parts


def setup_keys_page():
    """Describe the keys of a set-up file."""
    groups = {"`area`": Extent, "An entry of `antennas` or `carriers`": Mount}
    groups |= {f"`radio`, kind {kind}": group for kind, group in RADIOS.items()}
    parts = ["# Set-up keys", NOTICE]
    for title, group in groups.items():
        parts += [f"## {title}", table(["Key", "Default", "Meaning"], parameter_block(group)[1])]
    return page(*parts)


def main():
    """Write the pages, or with --check return 1 if any is out of date."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only tell whether they are current")
    is_check = parser.parse_args().check
    pages = {
        DOCS / "reference" / "commands.md": commands_page(),
        DOCS / "reference" / "nodes.md": nodes_page(),
        DOCS / "reference" / "setup-keys.md": setup_keys_page(),
    }
    stale = [path for path in pages if not path.exists() or path.read_text("utf-8") != pages[path]]
    for path in stale:
        if is_check:
            print(f"{path.name} is out of date: run docs/generate_reference.py", file=sys.stderr)
        else:
            write_atomically(path, pages[path])
    return int(is_check and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
