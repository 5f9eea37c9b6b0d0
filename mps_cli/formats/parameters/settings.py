"""A setting is declared once, as an attribute of a `Settings` class.

Its flag, its place in `--help`, its line in a parameter file, its `mps init` text and its entry in the run record all
follow from that.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from enum import StrEnum
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from .kinds import Kind

Value = TypeVar("Value", covariant=True)
Parsed = TypeVar("Parsed")
Default = TypeVar("Default")


class Heading(StrEnum):
    """The sections of a command's `--help`, in their order."""

    BASICS = "Main options"
    METHOD = "Method"
    HARD = "Hard data (wells and points)"
    SOFT = "Soft data and mask"
    PROPORTIONS = "Target proportions"
    ZONES = "Regions, rotation and scaling"
    PLACE = "Position and cell size"
    RESULTS = "Results"
    RUNNING = "Running"
    READING = "Reading unusual files"
    MESSAGES = "Messages"


class Setting(Generic[Value]):
    """One that does not `shape_results` may differ between a run and its continuation.

    `arguments` are the library's names for it, where they are not its own: messages then show this flag for them.
    A `heading` is for one that does not belong under its class's.
    """

    name: str  # the flag without its dashes, and the label in a parameter file
    repeats = False

    def __init__(
        self: "Setting[Parsed | Default]",
        kind: Kind[Parsed],
        default: Default,
        help: str,
        short: str = "",
        *,
        shapes_results: bool = True,
        arguments: Sequence[str] = (),
        heading: Heading | None = None,
    ) -> None:
        self.kind: Kind[Any] = kind
        self.default: Any = default
        self.heading = heading
        self.help, self.short, self.shapes_results, self.arguments = help, short, shapes_results, arguments

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.attribute, self.name = attribute, attribute.replace("_", "-")

    @overload
    def __get__(self, settings: None, owner: type) -> Self: ...
    @overload
    def __get__(self, settings: "Settings", owner: type) -> Value: ...
    def __get__(self, settings: "Settings | None", owner: type) -> Any:
        return self if settings is None else settings._values[self.name]

    def but(self, **changes: Any) -> Self:
        """The same with another help or default, for a command in which it means a little else."""
        changed = copy(self)
        vars(changed).update(changes)
        return changed


class Repeated(Setting[tuple[Parsed, ...] | None]):
    """It may be given several times."""

    repeats = True

    def __init__(
        self, kind: Kind[Parsed], help: str, *, arguments: Sequence[str] = (), heading: Heading | None = None
    ) -> None:
        super().__init__(kind, None, help, arguments=arguments, heading=heading)  # type: ignore[misc, arg-type, unused-ignore]


class Passed(Setting[Value]):
    """A keyword of the function or class `target`, which has its default. `Settings.keywords` hands it over.

    A `default` is for a command that differs. None is not handed over, and any other value goes through `convert`.
    """

    def __init__(
        self,
        target: Callable[..., object],
        kind: Kind[Value],
        help: str,
        *,
        keyword: str = "",
        default: Any = ...,
        convert: Callable[[Any], object] | None = None,
        heading: Heading | None = None,
    ) -> None:
        super().__init__(kind, default, help, heading=heading)  # type: ignore[misc, arg-type, unused-ignore]
        self.target, self.keyword, self.convert = target, keyword, convert

    def __set_name__(self, owner: type, attribute: str) -> None:
        super().__set_name__(owner, attribute)
        self.keyword = self.keyword or attribute
        self.arguments = (self.keyword,)
        if self.default is ...:
            function: Any = vars(self.target)["__init__"] if isinstance(self.target, type) else self.target
            self.default = function.__kwdefaults__[self.keyword]


def optional(kind: Kind[Parsed]) -> Kind[Parsed | None]:
    """For a `Passed` whose default is None."""
    return kind


class Settings:
    """The read-only values of a command's settings. Flags win over a parameter file, and that over the defaults.

    Subclasses join groups of settings by inheritance. They are listed in the order of the bases, with the class's
    own after the first base's.
    """

    declared: ClassVar[Sequence[Setting[Any]]] = ()
    heading: ClassVar[Heading] = Heading.METHOD  # of the class's own settings in `--help`; not of its subclasses'
    basics: ClassVar[Sequence[str]] = ()  # the few attributes that a newcomer needs, which `--help` lists first
    flagged: frozenset[str]  # the names given by a flag
    explicit: frozenset[str]  # those given by a flag or a label
    positional: frozenset[str]  # those given by their position in MPSlib's layout
    parameter_file: str | None
    _values: Mapping[str, Any]
    _asked: Mapping[str, Any]  # before anything was resolved

    def __init_subclass__(cls) -> None:
        first, *rest = (getattr(base, "declared", ()) for base in cls.__bases__)
        own = [each for each in vars(cls).values() if isinstance(each, Setting)]
        attributes = dict.fromkeys(each.attribute for group in (first, own, *rest) for each in group)
        cls.declared = [getattr(cls, attribute) for attribute in attributes]

    @classmethod
    def heading_of(cls, setting: Setting[Any]) -> Heading:
        """Its own, or else that of the nearest class that both declares it and states one."""
        stated = (each for each in map(vars, cls.__mro__) if setting.attribute in each and "heading" in each)
        return setting.heading or Heading(next(stated, vars(Settings))["heading"])

    def __init__(
        self,
        flags: Mapping[str, Any] | None = None,
        lines: Mapping[str, Any] | None = None,
        labelled: Collection[str] = (),
        parameter_file: str | None = None,
    ) -> None:
        values = {each.name: each.default for each in self.declared} | dict(lines or {}) | dict(flags or {})
        flagged = frozenset(flags or ())
        vars(self).update(
            _values=values,
            _asked=values,
            flagged=flagged,
            explicit=flagged.union(labelled),
            positional=frozenset(lines or ()) - flagged.union(labelled),
            parameter_file=parameter_file,
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("settings are read-only; `resolved` gives a changed copy")

    def resolved(self, **values: Any) -> Self:
        """A copy with what the run has worked out, such as its real seed or its size."""
        changed = copy(self)
        names = {getattr(type(self), attribute).name: value for attribute, value in values.items()}
        vars(changed)["_values"] = {**self._values, **names}
        return changed

    def restated(self, values: Mapping[str, Any]) -> Self:
        """A copy as if these values, by their flags' names, had been asked for: a line said the same in other terms."""
        changed = copy(self)
        vars(changed).update(_values={**self._values, **values}, _asked={**self._asked, **values})
        return changed

    def by_name(self) -> dict[str, Any]:
        return dict(self._values)

    def is_default(self, setting: Setting[Any]) -> bool:
        """Whether it was left at its default, whatever it has been resolved to."""
        return bool(self._asked[setting.name] == setting.default)

    def keywords(self, target: Callable[..., object]) -> dict[str, Any]:
        """The settings that are `Passed` to this function, or to this class or its bases."""
        return {
            each.keyword: each.convert(value) if each.convert else value
            for each in self.declared
            if isinstance(each, Passed) and each.target in getattr(target, "__mro__", [target])
            if (value := self._values[each.name]) is not None
        }
