"""The built-in cases."""

from __future__ import annotations

import json
import re
import tomllib
from importlib import resources
from importlib.resources.abc import Traversable

from eulerfsi.errors import CaseError
from eulerfsi.reading.messages import shown, suggestion


def builtin_files() -> dict[str, Traversable]:
    files = sorted((resources.files("eulerfsi.case") / "builtin").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file for file in files if file.name.endswith(".toml")}


def builtin_companions(name: str) -> dict[str, Traversable]:
    """The files that a built-in case's shapes are read from, by the names that it gives them."""
    folder = resources.files("eulerfsi.case") / "builtin"
    return {path: folder / path for path in re.findall(r'\bpath = "([^"]+)"', builtin_text(name))}


def located_text(name: str) -> str:
    """A built-in case's text with the whole path of each companion, so that it loads in any folder."""
    text = builtin_text(name)
    for path, file in builtin_companions(name).items():
        text = text.replace(f'"{path}"', json.dumps(str(file), ensure_ascii=False))
    return text


def builtin_name(typed: str) -> str:
    return typed.strip().lower().replace("_", "-")


def builtin_cases() -> dict[str, str]:
    """The description of each built-in case, by name."""
    return {name: tomllib.loads(builtin_text(name)).get("description", "") for name in builtin_files()}


def builtin_text(name: str) -> str:
    """The text of a built-in case's file."""
    files = builtin_files()
    if builtin_name(name) not in files:
        raise CaseError(f"there is no built-in case {shown(name)}; {suggestion(name, files)}")
    return files[builtin_name(name)].read_text(encoding="utf-8")
