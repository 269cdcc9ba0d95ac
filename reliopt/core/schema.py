"""Checks the shape of options, from a file or from Python, and words what is wrong."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from reliopt.core.errors import InputError, quote, suggest


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _listed(value: object) -> object:
    return () if value is None else [value] if isinstance(value, str) else value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), BeforeValidator(_plain)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_plain)]
Switch = Annotated[bool, Field(strict=True), BeforeValidator(_plain)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]

_EXPECTED = {
    "tuple_type": "should be a list",
    "dict_type": "should be a table of keys and values",
    "model_type": "should be a table of keys and values",
}


class Schema(BaseModel):
    """A set of named options, in which an unknown name is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def given(cls, **options: Any) -> Self:
        """Validate keyword arguments, of which those that are None were left out."""
        return cls.check({name: value for name, value in options.items() if value is not None})

    @classmethod
    def check(cls, options: Mapping[str, Any], *, under: str = "") -> Self:
        """Validate `options`, which stand at the key `under`, or raise InputError."""
        try:
            return cls.model_validate(options)
        except ValidationError as failure:
            error = failure.errors()[0]
        path = [part for part in error["loc"] if isinstance(part, str)]
        key = ".".join([under, *path] if under else path)
        if error["type"] == "extra_forbidden":
            cause = f"unknown key; {suggest(path[-1], _keys_at(cls, len(path) - 1, path))}"
        elif error["type"] == "missing":
            cause = "this key is missing"
        elif error["type"] == "value_error":
            cause = str(error["ctx"]["error"])
        else:
            expected = _EXPECTED.get(error["type"], error["msg"].removeprefix("Input "))
            cause = f"{quote(error['input'])} {expected}"
        raise InputError(cause, key=key)


def _keys_at(annotation: Any, depth: int, path: list[str]) -> list[str]:
    """The keys allowed after following the first `depth` parts of `path`."""
    for part in path[:depth]:
        fields = getattr(annotation, "model_fields", None)
        annotation = fields[part].annotation if fields else get_args(annotation)[-1]
    return list(annotation.model_fields)
