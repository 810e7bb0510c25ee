"""Frozen, checked settings: the base of everything that a study file can configure."""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping, MutableSequence, Set
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from mse.errors import InputError, suggest
from mse.parts.aliases import Aliases, is_within, resolve_aliases, without_key
from mse.parts.registry import find


def one_or_more(value: Any) -> Any:
    """Lets a setting that is a list be given as a single value, or as null for none."""
    return value if isinstance(value, list | tuple) else () if value is None else (value,)


def _check_range(value: Any) -> Any:
    # YAML reads 2:6 as the number 126, so a bare number is never taken for a range.
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"write a range as [first, last], not {value!r}")
    if all(isinstance(end, int | float) for end in value) and value[0] > value[1]:
        raise ValueError(f"{list(value)} runs backwards; write it as [first, last]")
    return value


NO_COMMAS = "Write a number with no commas, and a point for decimals, as 6657 or 0.21"
IS_RELATIVE = object()
"""Marks the annotation of a setting that a user may take for a percentage."""


def as_share(percentage: float) -> str:
    """The fix for a percentage that was given in place of a share."""
    return f"For {percentage:g}%, write {percentage / 100:g}"


_paths: ContextVar[tuple[Path, Set[Path]]] = ContextVar("paths", default=(Path(), frozenset()))


@contextmanager
def paths_relative_to(folder: Path, typed: Set[Path]) -> Iterator[None]:
    """Take relative paths from a study's folder, except those `typed` on the command line."""
    token = _paths.set((folder, typed))
    try:
        yield
    finally:
        _paths.reset(token)


class Located(str):
    """Text from a file in another `folder` than the study's. As a path, it starts from there."""

    folder: Path
    unless: Path | None

    @classmethod
    def beside(cls, text: str, folder: Path, unless: Path | None = None) -> str:
        """Marked if it names something in the folder and nothing in `unless`, or may come to."""
        found = [bool(x and os.path.exists(x / text)) for x in (folder, unless)]  # noqa: PTH110
        if "${" not in text and (not text or found != [True, False]):
            return text
        located = cls(text)
        located.folder, located.unless = folder.absolute(), unless
        return located


def from_its_file(text: Any) -> Any:
    """The whole path, if the text is `Located`."""
    return str(text.folder / text) if isinstance(text, Located) else text


def _locate(path: Path) -> Path:
    folder, typed = _paths.get()
    return Path(os.path.normpath((Path() if path in typed else folder) / os.path.expanduser(path)))  # noqa: PTH111


InputPath = Annotated[Path, BeforeValidator(from_its_file), AfterValidator(_locate)]
Range = Annotated[tuple[int, int], BeforeValidator(_check_range)]
Interval = Annotated[tuple[float, float], BeforeValidator(_check_range)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Relative = Annotated[float, Field(ge=0), IS_RELATIVE]
"""A CV, an SD of logs or a ratio, which may pass 1 but not by so much as a percentage would."""
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]


class _KeyFaults(ValueError):
    """Faults by dotted key within a mapping, which pydantic would place at the mapping itself."""

    def __init__(self, faults: Mapping[str, str]) -> None:
        super().__init__(*faults.values())
        self.faults = faults


SettingsType = TypeVar("SettingsType", bound="Settings")


def _is_setting(part: type, name: str) -> bool:
    """Whether a user's part has a setting of this name, as it could before `Settings` took it."""
    hints = (inspect.get_annotations(base).get(name) for base in part.__mro__)
    return any(hint is not None and "ClassVar" not in str(hint) for hint in hints)


class Settings(BaseModel):
    """Immutable settings. Document each field, with its unit, in a docstring beneath it.

    Anything wrong raises one `InputError` that lists every fault under its dotted key.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        validate_default=True,
        protected_namespaces=(),
        coerce_numbers_to_str=True,
        ignored_types=(frozenset,),  # So that a part can say `needs = frozenset(...)`.
    )

    aliases: ClassVar[Aliases] = {}
    """Other keys that are accepted, and readable as attributes. Subclasses add to their bases'."""
    untried: ClassVar[frozenset[str]] = frozenset()
    """Keys that are never named as idle: those that always act, or do no harm if they do not.
    Subclasses add to their bases'."""
    safeguards: ClassVar[frozenset[str]] = frozenset()
    """Keys that act only when something goes far or wrong, such as a cap. One that is never
    triggered gets a note, and no warning. Subclasses add to their bases'."""

    _refusals: ClassVar[Mapping[str, str]] = {}
    """Keys that similar settings take and these cannot, each with the reason."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        bases = reversed(cls.__mro__)
        cls.aliases = {k: v for base in bases for k, v in vars(base).get("aliases", {}).items()}
        for name in ("untried", "safeguards"):
            if not _is_setting(cls, name):
                setattr(cls, name, frozenset().union(*(vars(x).get(name, ()) for x in cls.__mro__)))

    if not TYPE_CHECKING:  # It would make every misspelt attribute pass the type check.

        def __getattr__(self, name: str) -> Any:
            if name not in self.aliases:
                return super().__getattr__(name)
            keys = self.aliases[name].split()
            first, *others = (attrgetter(key)(self) for key in keys)
            if any(each != first for each in others):
                raise AttributeError(f"{name} has no one value, since {' and '.join(keys)} differ.")
            return first

    def __init__(self, /, **values: Any) -> None:
        with _explained():
            super().__init__(**values)

    # Without this mark pydantic would call `__init__` for nested settings as well.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def __class_getitem__(cls, _: Any) -> Any:
        """A role's type arguments describe its state, which pydantic need not know."""
        return cls

    @classmethod
    def parse(cls, values: Any) -> Self:
        """Build from plain data, as read from a study file."""
        with _explained():
            return cls.model_validate(values)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some settings changed."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        for word in changes:
            for key in self.aliases.get(word, word).split():
                given = without_key(given, key)
        return type(self)(**(given | changes))

    def as_typed(self, key: str) -> str:
        """A setting's key as the user wrote it, for a message about its value."""
        return str(vars(self).get("_typed", {}).get(key, key))

    def _filled(self, prepared: type[SettingsType], **settings: Any) -> SettingsType:
        """These settings as their `Prepared` type, with those that were left out."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return _prepared_type(type(self), prepared)(**(given | settings))

    def describe(self) -> dict[str, Any]:
        """Plain data, defaults included, from which `parse` builds the same settings."""
        return {key: plain(getattr(self, key)) for key in type(self).model_fields}

    def paths(self) -> Iterator[Path]:
        """Every file or folder that these settings name, however deep."""
        pending = [value for _, value in self]
        while pending:
            value = pending.pop()
            if isinstance(value, Path):
                yield value
            elif isinstance(value, Settings):
                yield from value.paths()
            elif isinstance(value, Mapping | tuple):
                pending += value.values() if isinstance(value, Mapping) else value

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, values: Any, build: Callable[[Any], Self]) -> Self:
        if isinstance(values, Mapping):
            values = {key: _builtin(value) for key, value in values.items()}
        values, typed = cls._choose(values), dict[str, str]()
        if isinstance(values, Mapping):
            if not cls.aliases.keys().isdisjoint(values):
                values, typed = resolve_aliases(values, cls.aliases)
            for key, value in values.items():
                if key not in cls.model_fields:
                    owner = f" of {name}" if (name := getattr(cls, "name", "")) else ""
                    hint = cls._refusals.get(key) or suggest(str(key), cls.model_fields)
                    raise _KeyFaults({str(key): f"no such setting{owner}. {hint}"})
                # YAML reads "no" and "off" as false, which pydantic would take for zero.
                if isinstance(value, bool) and not _takes_bool(cls.model_fields[key].annotation):
                    fault = f"{str(value).lower()} is not a value of this setting"
                    raise _KeyFaults({typed.get(key, key): fault})
        if not typed:
            return build(values)
        try:
            settings = build(values)
        except ValidationError as invalid:
            raise _KeyFaults(_retyped(_faults(invalid), typed)) from None
        # Kept as a cached property is, so it plays no part in comparing, hashing or describing.
        vars(settings)["_typed"] = typed
        return settings

    @classmethod
    def _choose(cls, values: Any) -> Any:
        """A hook for parts, which are chosen by name."""
        return values


PartType = TypeVar("PartType", bound="Part")


class Part(Settings):
    """Settings that play a role in the loop, and that a study picks by name.

    A field whose type is a role's base class accepts an instance, a registered name, or a
    mapping with a `name` and settings. Without a name the role's `default` is meant.
    """

    role: ClassVar[str]
    name: ClassVar[str] = ""
    default: ClassVar[str] = ""

    def describe(self) -> dict[str, Any]:
        return {"name": self.label, **super().describe()}

    @property
    def label(self) -> str:
        """The registered name, or else the class's."""
        given = next(each for each in type(self).__mro__ if Prepared not in each.__bases__)
        return vars(given).get("name") or given.__name__

    @classmethod
    def _choose(cls, values: Any) -> Any:
        if "role" not in vars(cls) or not isinstance(values, str | Mapping):
            return values
        settings = {"name": values} if isinstance(values, str) else dict(values)
        name = settings.pop("name", cls.default)
        if not name:
            raise ValueError(f"say which {cls.role} these settings are for, with a 'name'")
        return find(cls.role, str(name)).model_validate(settings)


class Prepared:
    """Marks the type that a part's `prepare` returns, as in `PreparedXsa(Xsa, Prepared)`.

    It declares again, without None, each setting that `prepare` fills in, and holds the methods
    that rely on them. It goes by the name of the part that it extends.
    """


@cache
def _prepared_type(given: type[Settings], prepared: type[SettingsType]) -> type[SettingsType]:
    """A user's subclass of a built-in part keeps its own settings and methods when prepared."""
    if issubclass(prepared, given):
        return prepared
    if issubclass(given, prepared):
        return given
    about = {"__module__": given.__module__, "__doc__": given.__doc__}
    return type(f"Prepared{given.__name__}", (given, prepared, Prepared), about)


def built_in(part: SettingsType) -> type[SettingsType]:
    """The `Prepared` type behind a part, less any user's subclass.

    An unprepared method hands over to this type's. The subclass's has been called already.
    """
    marked = [each for each in type(part).__mro__ if Prepared in each.__bases__]
    return next((each for each in marked if len(each.__bases__) == 2), type(part))


def _builtin(value: Any) -> Any:
    """Dicts and lists in place of other containers, such as those of a program's Hydra config."""
    if isinstance(value, Mapping) and not isinstance(value, dict):
        return {key: _builtin(item) for key, item in value.items()}
    if isinstance(value, MutableSequence) and not isinstance(value, list):
        return [_builtin(item) for item in value]
    return value


def _takes_bool(annotation: Any) -> bool:
    return annotation in (bool, Any) or any(map(_takes_bool, get_args(annotation)))


def plain(value: Any) -> Any:
    """A setting's value as data that can be stored."""
    if isinstance(value, Settings):
        return value.describe()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value.absolute())
    return value if value is None or isinstance(value, int | float | str) else str(value)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except ValidationError as invalid:
        lines = [f"{key}: {fault}" if key else fault for key, fault in _faults(invalid).items()]
        raise InputError("\n".join(lines)) from None


def _faults(invalid: ValidationError) -> dict[str, str]:
    faults: dict[str, str] = {}
    for error in invalid.errors():
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, _KeyFaults):
            found = cause.faults
        elif cause is not None:
            found = {"": str(cause)}
        elif error["type"] == "missing":
            found = {"": "this setting is required; give it a value"}
        else:
            fault = f"{error['msg'].replace('Input', 'it', 1)}, not {error['input']!r}"
            found = {"": ". ".join(filter(None, (fault, _number_hint(error))))}
        # pydantic adds the type of each member of a union to the path.
        path = [step for step in map(str, error["loc"]) if not _names_type(step)]
        for inner, fault in found.items():
            key = ".".join([*path, inner] if inner else path)
            faults.setdefault(key, fault.rstrip(".") + ("" if fault.endswith("?") else "."))
    return faults


def _number_hint(error: Mapping[str, Any]) -> str:
    """The fix for a number that was written with a comma, or as a percentage."""
    given, bounds = error["input"], error.get("ctx", {})
    if error["type"] in ("float_parsing", "int_parsing"):
        if percentage := re.fullmatch(r"(\d+\.?\d*) ?%", str(given)):
            return as_share(float(percentage[1]))
        return NO_COMMAS if re.fullmatch(r"\d+(,\d+)+(\.\d+)?", str(given)) else ""
    most = bounds.get("le", bounds.get("lt", 0))
    is_share = 0 < most <= 1 and isinstance(given, int | float)
    return as_share(given) if is_share and 2 <= given <= 100 * most else ""


def _retyped(faults: Mapping[str, str], typed: Mapping[str, str]) -> dict[str, str]:
    """Faults under the aliases that the user wrote."""
    retyped = {}
    for key, fault in faults.items():
        own = next((own for own in typed if is_within(key, own)), None)
        retyped[typed[own] + key.removeprefix(own) if own else key] = fault
    return retyped


def _names_type(step: str) -> bool:
    return "[" in step or step.startswith("constrained-") or step in ("int", "float", "str", "bool")
