"""Writes Python values as a recipe's YAML, in which text stays text."""
from __future__ import annotations

import os
import re
from collections.abc import Mapping

import numpy as np

from ._errors import InputError
from ._types import Json

# Names, paths and lines such as 0->2/2, which no YAML reader takes for anything but text.
PLAIN = re.compile(r"(?!(?i:null|true|false|yes|no|on|off|y|n)\Z)([A-Za-z_]|\d+->)[\w./=>-]*", re.ASCII)
LINE_WIDTH = 100  # a longer map or list gets a line for each entry


def literal(value: object) -> object:
    """A user's value as plain lists and dicts, in which ${...} refers to no var."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value)).replace("${", "$${")
    if isinstance(value, Mapping):
        return {key.item() if isinstance(key, np.generic) else key: literal(inner) for key, inner in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [literal(inner) for inner in value]
    if value is None or isinstance(value, (int, float)):
        return value
    raise InputError(f"a recipe cannot hold {value!r}, which is a {type(value).__name__}")


def flow(value: object) -> str:
    """Plain lists and dicts on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None:
        return "null"
    if isinstance(value, (int, float)):
        return re.sub("inf|nan", r".\g<0>", repr(value).lower())
    text = str(value)
    return text if PLAIN.fullmatch(text) else quoted(text)


def quoted(text: str) -> str:
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    if "\ud800" <= character <= "\udfff":
        raise InputError("a recipe cannot hold a name that is not valid Unicode text")
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def document(recipe: Json) -> str:
    return "".join(f"{flow(key)}:{_block(value, '  ', always=True)}" for key, value in recipe.items())


def _block(value: object, indent: str, always: bool = False) -> str:
    if value and (always or len(indent + flow(value)) > LINE_WIDTH):
        if isinstance(value, dict):
            return "\n" + "".join(f"{indent}{flow(key)}:{_block(inner, indent + '  ')}" for key, inner in value.items())
        if isinstance(value, list):
            return "\n" + "".join(f"{indent}- {flow(inner)}\n" for inner in value)
    return f" {flow(value)}\n"
