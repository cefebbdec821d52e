"""What coupon and plan files share: tables that check their keys, and fields that read text."""

import re
from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from ...analysis.notices import InputError
from ..labels import as_name, as_text
from ..typed.keys import normalised
from ..typed.quantities import parse_duration, parse_frequency, parse_temperature, suggestion

_SHOWN_ERRORS = 5
_LONGEST_LIST = 1000
_SHAPES = {
    "missing": "this key is required.",
    "model_type": "this must be a table, with its own keys under a [heading].",
    "int_parsing": "this must be a whole number.",
    "bool_parsing": "this must be true or false.",
}


def parsed(parse: Callable[[str], object]) -> PlainValidator:
    return PlainValidator(lambda value: parse(as_text(value)))


def one_of(choices: Any, **aliases: str) -> BeforeValidator:
    """A value of the `Literal` type `choices`, in any letter case, or one of its other names."""

    def choose(value: object) -> str:
        word = re.sub(r"[\s_-]+", "-", as_text(value).casefold())
        word = aliases.get(word.replace("-", "_"), word)
        if word not in get_args(choices):
            raise InputError(f"{value!r} is unknown. {suggestion(word, get_args(choices))}")
        return word

    return BeforeValidator(choose)


def list_of(separator: str | None = None, most: int = _LONGEST_LIST) -> BeforeValidator:
    """A list, for which one value may stand; or, given a pattern, text with separators."""

    def as_list(value: object) -> object:
        if isinstance(value, str) and separator:
            value = [part for part in re.split(separator, value) if part.strip()]
        if isinstance(value, list) and len(value) > most:
            raise InputError(f"there are {len(value):,} of these, and the limit is {most}. Remove some.")
        return value if isinstance(value, list) else [value]

    return BeforeValidator(as_list)


def declared(
    example: object, comment: str = "", *, default: Any = None, alias: str | None = None, usual: bool = False
) -> Any:
    """Declare a table's key. `init` offers it with this example and comment, and `usual` keys come first.

    A `default` of `...` makes the key required.
    """
    return Field(
        default, alias=alias, examples=[example], description=comment, json_schema_extra={"usual": usual}
    )


def _whole_number(value: object) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,15}(\.0)?", text := as_text(value)):
        raise InputError(f"{text[:40]!r} is not a whole number; write digits only.")
    return int(text.removesuffix(".0"))


def _file_path(text: str) -> Path:
    if not text or re.search(r"[\x00-\x1f]", text):
        raise InputError(f"{text!r} is not a file's name.")
    return Path(text)


Text = Annotated[str, BeforeValidator(as_name)]
Whole = Annotated[int, BeforeValidator(_whole_number)]
FilePath = Annotated[Path, parsed(_file_path)]
Frequency = Annotated[float, parsed(parse_frequency)]
Duration = Annotated[float, parsed(parse_duration)]
Temperature = Annotated[float, parsed(parse_temperature)]


class _UnknownKeyError(InputError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key {key!r}. {suggestion(key, known)}")
        self.key = key


class Section(BaseModel):
    """A table of a file. A field's alias is its key; the field's own name carries the unit."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def file_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def checked(cls, table: Mapping[str, Any], source: str) -> Self:
        """`source` names the table in errors."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            faults = (f"{source}: {_explain(x, cls.file_keys())}" for x in error.errors()[:_SHOWN_ERRORS])
            raise InputError("\n".join(faults)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.file_keys():
                raise _UnknownKeyError(key, cls.file_keys())
        return table


class TomlFile(Section):
    """A whole file, which remembers what the user wrote."""

    _document: dict[str, Any] = PrivateAttr(default_factory=dict)

    def document(self) -> dict[str, Any]:
        """JSON-able, in the file's own vocabulary. Quantities are the user's text; paths are resolved."""
        return deepcopy(self._document)

    @classmethod
    def from_document(cls, document: Mapping[str, Any], source: str) -> Self:
        typed = normalised(document, source)
        model = cls.checked(typed, source)
        model._document = typed
        return model


def _explain(fault: ErrorDetails, top_keys: list[str]) -> str:
    key = ".".join(str(part + 1) if isinstance(part, int) else part for part in fault["loc"])
    error = fault.get("ctx", {}).get("error")
    if isinstance(error, _UnknownKeyError) and error.key in top_keys:
        cause = f"{error.key!r} belongs above the first table. Move it to the top of the file."
    elif error:
        cause = str(error)
    else:
        cause = _SHAPES.get(fault["type"], fault["msg"].replace("Input should", "this must") + ".")
    return f"{key}: {cause}" if key else cause
