"""`record`: a dataclass that costs almost nothing to define.

`dataclass` writes and compiles several methods for each class, which takes about a millisecond, and
importing it takes fifteen more. Every command would pay that for dozens of classes before it
starts. All records share one set of methods instead, which read the class's table of fields.

`dataclasses.replace`, `fields` and `asdict` accept a record, and a dataclass can inherit from one:
what they look up comes from an equal dataclass, made on first use.

A dataclass is still the choice for a public result, and a named tuple for what is made by the
thousand. Records have no slots, no ordering, and no `ClassVar` or `InitVar`.
"""

from collections.abc import Callable, Mapping
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


class _Field:
    """The arguments of one call of `field`, and the annotation that goes with it."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options
        self.annotation: object = None


def field(
    *,
    default: Any = ...,
    default_factory: Callable[[], Any] | None = None,
    repr: bool = True,
    compare: bool = True,
    metadata: Mapping[str, object] | None = None,
) -> Any:
    """Describe one field of a record, as `dataclasses.field` does for a dataclass."""
    options: dict[str, Any] = {"repr": repr, "compare": compare, "metadata": metadata}
    if default_factory:
        options["default_factory"] = default_factory
    elif default is not ...:
        options["default"] = default
    return _Field(options)


@dataclass_transform(field_specifiers=(field,))
def record(
    *, frozen: bool = False, kw_only: bool = False, repr: bool = True
) -> Callable[[type[T]], type[T]]:
    """Make a class a record. The arguments are those of `dataclass`."""

    def decorate(cls: type[T]) -> type[T]:
        members: dict[str, object] = {
            "_layout": _Layout(_collect_fields(cls, kw_only), frozen),
            "__init__": _init,
            "__eq__": _eq,
            "__hash__": _hash if frozen else None,
            "__dataclass_fields__": _Computed(_dataclass_fields),
            "__dataclass_params__": _Computed(_dataclass_params),
            "__signature__": _Computed(_signature),
        }
        if repr:
            members["__repr__"] = _repr
        if frozen:
            members["__setattr__"] = members["__delattr__"] = _refuse_change
        for name, member in members.items():
            if name not in vars(cls):
                setattr(cls, name, member)
        return cls

    return decorate


def _collect_fields(cls: type, kw_only: bool) -> dict[str, _Field]:
    """The inherited fields and the class's own, whose defaults become class attributes."""
    fields: dict[str, _Field] = {}
    for base in reversed(cls.__mro__):
        if "_layout" in vars(base):
            fields |= vars(base)["_layout"].fields
    for name, annotation in cls.__annotations__.items():
        value = getattr(cls, name, ...)
        one = fields[name] = value if isinstance(value, _Field) else field(default=value)
        one.annotation, one.options["kw_only"] = annotation, kw_only
        if "default" in one.options:
            setattr(cls, name, one.options["default"])
        elif value is one:
            delattr(cls, name)
    return fields


class _Layout:
    """The fields of a record class, arranged for the shared methods."""

    def __init__(self, fields: dict[str, _Field], frozen: bool) -> None:
        self.fields = fields
        self.frozen = frozen
        self.defaults = self._values_of("default")
        self.factories = self._values_of("default_factory")
        self.positional = [name for name, one in fields.items() if not one.options["kw_only"]]
        self.shown = [name for name, one in fields.items() if one.options["repr"]]
        self.compared = [name for name, one in fields.items() if one.options["compare"]]

    def _values_of(self, option: str) -> dict[str, Any]:
        fields = self.fields.items()
        return {name: one.options[option] for name, one in fields if option in one.options}


def _init(self: Any, /, *args: object, **kwargs: object) -> None:
    layout: _Layout = self._layout
    given = dict(zip(layout.positional, args, strict=False), **kwargs) if args else kwargs
    values = layout.defaults | given
    for name, factory in layout.factories.items():
        if name not in given:
            values[name] = factory()
    if values.keys() != layout.fields.keys() or len(given) != len(args) + len(kwargs):
        _as_dataclass(self.__class__)(*args, **kwargs)  # Raises Python's own TypeError.
    self.__dict__.update(values)
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _compared(self: Any) -> tuple[object, ...]:
    return tuple([getattr(self, name) for name in self._layout.compared])


def _eq(self: Any, other: object) -> Any:
    if type(other) is not type(self):
        return NotImplemented
    return self is other or _compared(self) == _compared(other)


def _hash(self: Any) -> int:
    return hash(_compared(self))


def _repr(self: Any) -> str:
    values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._layout.shown)
    return f"{type(self).__qualname__}({values})"


def _refuse_change(self: Any, name: str, *_: object) -> None:
    from dataclasses import FrozenInstanceError

    raise FrozenInstanceError(f"cannot change field {name!r}")


@cache
def _as_dataclass(cls: Any, *, init: bool = True) -> type:
    """A dataclass with the name and the fields of the record class `cls`."""
    import dataclasses

    fields = [
        (name, one.annotation, dataclasses.field(**one.options))
        for name, one in cls._layout.fields.items()
    ]
    return dataclasses.make_dataclass(
        cls.__name__,
        fields,
        namespace={"__doc__": cls.__name__},  # Making one up is slow.
        init=init,
        repr=False,
        eq=False,
    )


class _Computed:
    """A class attribute that is computed from the class when it is looked up."""

    def __init__(self, compute: Callable[[Any], object]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type) -> object:
        return self._compute(owner)


def _dataclass_fields(cls: Any) -> object:
    return vars(_as_dataclass(cls, init=False))["__dataclass_fields__"]


def _dataclass_params(cls: Any) -> object:
    """What `dataclass` reads from a base class."""
    return SimpleNamespace(frozen=cls._layout.frozen)


def _signature(cls: Any) -> object:
    """What `help` shows. None leaves a subclass with its own `__init__` to `inspect`."""
    from inspect import signature

    return signature(_as_dataclass(cls)) if cls.__init__ is _init else None
