"""Everything that a study can name, described from the code."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from mse.parts.registry import parts
from mse.parts.settings import Part, Settings

ROLES = (
    "operating_model",
    "scenario",
    "observation",
    "implementation",
    "assessment",
    "rule",
    "statistic",
    "cluster",
)


def summary(part: type[Any]) -> str:
    """The first paragraph of a class's documentation, on one line."""
    return " ".join(inspect.cleandoc(part.__doc__ or "").split("\n\n")[0].split())


def studies() -> dict[str, str]:
    """Each ready study with the comment that its file opens with."""
    return {
        name: path.read_text("utf-8").split("\n")[0].lstrip("# ")
        for name, path in ready_studies().items()
    }


def settings_of(schema: type[Settings], prefix: str = "") -> Iterator[tuple[str, FieldInfo, str]]:
    """Every dotted key of a schema, with its field and its meaning.

    Parts that a key holds are listed under their own roles.
    """
    for name, field in schema.model_fields.items():
        nested = _nested(schema, name)
        if nested is None or get_origin(field.annotation) in (dict, tuple):
            meanings = (_docstrings(base).get(name) for base in schema.__mro__)
            yield prefix + name, field, field.description or next(filter(None, meanings), "")
        if nested is not None:
            yield from settings_of(nested[0], prefix + nested[1])


def aliases_of(schema: type[Settings], prefix: str = "") -> Iterator[tuple[str, list[str]]]:
    """Every dotted alias of a schema, with the keys that it sets."""
    for alias, keys in schema.aliases.items():
        yield prefix + alias, [prefix + key for key in keys.split()]
    for nested in filter(None, (_nested(schema, name) for name in schema.model_fields)):
        yield from aliases_of(nested[0], prefix + nested[1])


def explained_settings(schema: type[Settings], prefix: str) -> Iterator[tuple[str, str, str]]:
    """Each key with its default, and with its meaning, its choices and its aliases in words."""
    aliases = dict(aliases_of(schema, prefix))
    for key, field, about in settings_of(schema, prefix):
        about += _choices(field.annotation)
        for alias, keys in aliases.items():
            if key in keys:
                about += (
                    f" Alias: {alias}"
                    + "".join(f", which also sets {x}" for x in keys if x != key)
                    + "."
                )
        yield key, _default(field), about


def describe_settings(schema: type[Settings], prefix: str) -> str:
    """The settings of a schema, laid out for a terminal."""
    lines = []
    for key, default, about in explained_settings(schema, prefix):
        lines.append(f"  {key}={default}")
        lines += textwrap.wrap(about, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def key_of(role: str) -> str:
    """The key under which a study chooses a part of that role."""
    return {"scenario": "operating_model.scenarios", "statistic": "statistics.extra"}.get(
        role, role
    )


def describe_part(role: str, name: str) -> str:
    """A part's documentation and settings."""
    part, key = parts(role)[name], key_of(role)
    about = textwrap.indent(inspect.cleandoc(part.__doc__ or ""), "  ")
    return f"{key}={name}\n{about}\n{describe_settings(part, f'{key}.')}".rstrip()


def describe_study() -> str:
    """The settings that are not those of a part."""
    return describe_settings(Study, "")


@cache
def _docstrings(schema: type[Any]) -> dict[str, str]:
    """The docstrings of a class's own fields, which are too slow to read on import."""
    try:
        # The indented class is made the body of a block, since its strings may not be indented.
        source = inspect.getsource(schema)
        tree = ast.parse(f"if True:\n{source}" if source[0].isspace() else source)
    except (OSError, TypeError):  # It has no source file.
        return {}
    body = next(each for each in ast.walk(tree) if isinstance(each, ast.ClassDef)).body
    found = {}
    for pair in pairwise(body):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def _nested(schema: type[Settings], name: str) -> tuple[type[Settings], str] | None:
    """The schema of the settings that a field holds, and their prefix. Parts do not count."""
    annotation = schema.model_fields[name].annotation
    container = get_origin(annotation) in (dict, tuple)
    for each in _types(annotation):
        if isinstance(each, type) and issubclass(each, Settings) and not issubclass(each, Part):
            circular = container and issubclass(schema, each)
            return None if circular else (each, f"{name}.{'NAME.' * container}")
    return None


def _types(annotation: Any) -> list[Any]:
    inner = [] if get_origin(annotation) is Literal else get_args(annotation)
    return [annotation, *(each for member in inner for each in _types(member))]


def _choices(annotation: Any) -> str:
    """A sentence on the words that a setting takes, which may not be all that it takes."""
    words, others = list[str](), False
    pending = [annotation]
    while pending:
        kind = pending.pop(0)
        origin, members = get_origin(kind), get_args(kind)
        if origin is Literal:
            words += map(str, members)
        elif origin is Annotated:
            pending.append(members[0])
        elif members and origin is not dict:
            pending += members
        elif kind not in (NoneType, ...):
            others = True
    if len(words := list(dict.fromkeys(words))) < 2:
        return ""
    return f" {'As a word, one' if others else 'One'} of: {', '.join(words)}."


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "(required)"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Part):
        return value.label
    return value if isinstance(value, str) else json.dumps(value, default=str)
