import re
from pathlib import Path
from typing import get_args

import pytest

from eulerfsi.case import Case, schema

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "case-file.md").read_text(encoding="utf-8")
PAGES = REFERENCE + (DOCS / "shapes.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES, flags=re.DOTALL)


WHOLE_CASES = [block for block in blocks("toml") if "[domain]" in block]  # a plane one, and one with domain.z
BODIES = [block for block in blocks("toml") if block not in WHOLE_CASES]


@pytest.mark.parametrize("index", range(len(BODIES)))
def test_each_toml_example_adds_a_body_to_a_whole_case(tmp_path, index):
    (tmp_path / "wing.dat").write_text("1 0\n0.3 0.1\n0 0\n0.3 -0.1\n")
    (tmp_path / "case.toml").write_text(WHOLE_CASES["z = " in BODIES[index]] + BODIES[index])
    case = Case.load(tmp_path / "case.toml")
    assert len(case.solids) + len(case.obstacles) > 1


@pytest.mark.parametrize("index", range(len(blocks("python"))))
def test_python_examples_run(index):
    names = {}
    exec(blocks("python")[index], names)
    assert isinstance(names["case"], Case)


def keys(table, prefix=""):
    for name, field in table.model_fields.items():
        key = (
            prefix + name + (".NAME" if field.default_factory is dict and name not in ("boundaries", "output") else "")
        )
        kinds = (field.annotation, *get_args(field.annotation))
        inner = next((kind for kind in kinds if getattr(kind, "__module__", "").startswith(schema.__name__)), None)
        if table is not schema.Opening or name not in schema.Boundary.model_fields:  # those are a side's
            yield from keys(inner, f"{key}.") if inner not in (None, schema.Boundary) else [key]


def test_every_key_is_documented():
    assert "solids.NAME.pins.NAME.dx" in keys(Case)
    assert [key for key in keys(Case) if f"`{key}`" not in REFERENCE] == []
