"""Reads the settings file, and says where and why if it is wrong."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from windfan.config.mistakes import explain
from windfan.config.settings import Settings
from windfan.errors import InputError
from windfan.text import marked_encoding

MAX_BYTES = 2**22
MAX_NESTING = 16

_UNDECODED = "\ufffd"
# tomllib takes quadratic time over a key with many dots.
_LONG_KEY = re.compile(rf"(?:^|[{{,])(?:[^.\n,={{#]*+\.){{{MAX_NESTING}}}", re.MULTILINE)
_SLIPS = {
    _UNDECODED: "Save the file as UTF-8.",
    r"[“”„‘’]": 'Use straight quotes (").',
    r'"[^"]*\\': "Write a path with / or in single quotes.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point.",
    r"=\s*(True|False)\b": "Write true and false in lower case.",
    r"=\s*(#|$)": "The value is missing.",
    r"=\s*[^\s\"'\[{]*[^\W\d_]": 'Text and durations need quotes, like "30min".',
    r"^\s*[\w-]+\s*:": "Write key = value.",
    r"^\s*\[(farm|horizon|region)\]": "Each one begins with double brackets, like [[farm]].",
}


def load_settings(path: Path) -> Settings:
    text = _read(path)
    tables = _parse(path, text)
    try:
        return Settings.model_validate(tables, context={"folder": path.parent})
    except ValidationError as error:
        line, cause = explain(error, tables, text)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {cause}") from None


def _read(path: Path) -> str:
    """Whatever an editor, a web page or a chat did to the text is undone. Its lines keep their numbers."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit for settings, {MAX_BYTES // 2**20} MiB")
    text = unicodedata.normalize("NFC", data.decode(marked_encoding(data) or "utf-8", "replace"))
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").replace("\u200b", "")
    return re.sub(r"(?m)^```\w*$", "", text)


def _parse(path: Path, text: str) -> dict[str, Any]:
    too_deep = InputError(f"{path}: is nested more than {MAX_NESTING} deep")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_syntax_error(path, text, error)) from None
    values = _values(tables)
    if values is None:
        raise too_deep
    # In a comment, a letter from some other code page does no harm.
    if garbled := next((value for value in values if _UNDECODED in value), None):
        line = text.count("\n", 0, max(text.find(garbled), text.find(_UNDECODED))) + 1
        raise InputError(f"{path}, line {line}: has a letter that is not in UTF-8. Save the file as UTF-8.")
    return tables


def _syntax_error(path: Path, text: str, error: ValueError) -> str:
    """The line itself is not shown, since it may hold a password."""
    cause, _, place = str(error).partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
    if cause.startswith("Cannot overwrite a value") and "=" in lines[number - 1]:
        return f"{path}, line {number}: this key is set twice in one table"
    advice = next((advice for slip, advice in _SLIPS.items() if re.search(slip, lines[number - 1][:200])), "")
    return f"{path}, line {number}: is not valid TOML ({cause[:200]}). {advice}".strip()


def _values(tables: dict[str, Any]) -> list[str] | None:
    """Every key and text, or None if they are nested too deep."""
    texts: list[str] = []
    level: list[Any] = [tables]
    for _ in range(MAX_NESTING):
        texts += [item for item in level if isinstance(item, str)]
        lists = [[*item, *item.values()] if isinstance(item, dict) else item for item in level]
        level = [inner for item in lists if isinstance(item, list) for inner in item]
    return None if level else texts
