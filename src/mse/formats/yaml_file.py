"""Study files. Only plain data can come of them."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from mse.errors import InputError
from mse.formats.text import read_text

_MOST_NODES = 1_000_000
_DEEPEST = 30
_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}
_CURLY_QUOTED = re.compile(
    r"(?<=[\s\[,])[\u201c\u2018]([^\u201c\u2018\n\"]*)[\u201d\u2019](?=[\s,\]]|$)"
)


class _Loader(yaml.SafeLoader):
    """Reads scalars as YAML 1.2 does: 2:6 and NO are text, and 010 is ten. Keys are text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


_Loader.yaml_implicit_resolvers = {}
for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    lines = read_text(path, "bytes of YAML").split("\n")
    _check_tabs(lines, path)
    text = "\n".join(map(_tidy, lines))
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        values = root and loader.construct_document(_checked(root))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = error.note or "Check the indentation, colons and quotes"
        raise InputError(f"{path}{line}: {error.problem}. {advice}.") from None
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML ({error}). Correct it.") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} should hold settings, one 'key: value' a line.")
    return values or {}


def _check_tabs(lines: list[str], path: Path) -> None:
    """Tabs may indent a file, but beside blanks nobody can tell how deep they are."""
    indents = {
        number: line[: len(line) - len(line.lstrip())]
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.lstrip().startswith("#")
    }
    tabbed = [number for number, indent in indents.items() if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for indent in indents.values()):
        raise InputError(
            f"{path}, line {tabbed[0]}: it is indented with a tab, and others with blanks. "
            "Use blanks throughout."
        )


def _tidy(line: str) -> str:
    """Undo what editing and pasting put in: tabs, hard spaces, curly quotes and code fences."""
    if line.startswith("```"):
        return ""
    line = line.replace("\xa0", " ").rstrip()
    if "\t" in line:
        line = line.expandtabs(4)
    return line if '"' in line or "'" in line else _CURLY_QUOTED.sub(r'"\1"', line)


def _checked(root: yaml.Node) -> yaml.Node:
    """Refuse tags, repeated keys, and aliases that make a small file stand for an endless one."""
    pending, count = [(root, 0)], 1
    while pending:
        node, depth = pending.pop()
        if not _is_plain(node):
            raise _fault(
                node, f"the tag {node.tag} is not allowed", "A study holds only plain data"
            )
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
            children = [each for pair in node.value for each in pair]
        count += len(children)
        if count > _MOST_NODES or depth > _DEEPEST:
            raise _fault(node, "this expands to more than a study could need", "Remove its aliases")
        pending += [(child, depth + 1) for child in children]
    return root


def _is_plain(node: yaml.Node) -> bool:
    name = node.tag.removeprefix(_TAG)
    if not isinstance(node, yaml.ScalarNode):
        return name == ("map" if isinstance(node, yaml.MappingNode) else "seq")
    return name == "str" or (name in _SCALARS and bool(re.fullmatch(_SCALARS[name], node.value)))


def _check_keys(mapping: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _fault(key, "a key should be one word", "Check the brackets and colons")
        if key.value in seen:
            raise _fault(key, f"'{key.value}' is set twice", "Remove one")
        seen.add(key.value)


def _fault(node: yaml.Node, problem: str, advice: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark, note=advice)
