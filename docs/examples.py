"""Run the examples on a page of the manual. As a program, `make pictures`, it redraws the pictures that they make."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

from eulerfsi.cli import app

DOCS = Path(__file__).resolve().parent
PAGES = ("tutorial.md", "plots.md", "convergence.md", "artery.md")  # the second and third use the first one's files
PICTURES = {
    "setup.png": "fin-setup.png",
    "overview.png": "fin-overview.png",
    "bend.png": "fin-sweep.png",
    "pressure.png": "fin-pressure.png",
    "flow.png": "fin-flow.png",
    "surface.png": "fin-surface.png",
    "fin-convergence/convergence.png": "fin-convergence.png",
    **{name: name for name in ("artery-setup.png", "artery-beat.png", "artery-shear.png", "artery-sweep.png")},
}
_WIDTH = 800  # pixels
_BLOCK = re.compile(r"(?:Save\sthis\sas\s`([^`]+)`:\s+)?```(\w+)\n(.*?)```", re.DOTALL)


def run_page(page: str, edits: dict[str, str] | None = None) -> dict[str, Any]:
    """Do as a reader would, in the working folder. Returns the names that the Python blocks define.

    Each block is first changed by the `edits`, so that a test can run a smaller case.
    """
    names: dict[str, Any] = {}
    for file, language, code in _BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
        for old, new in (edits or {}).items():
            code = code.replace(old, new)
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                if app(shlex.split(line, comments=True)[1:], standalone_mode=False):
                    raise RuntimeError(f"{line} failed")
    plt.close("all")
    return names


def save_small(source: str, target: Path) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((_WIDTH, _WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(target, optimize=True)


if __name__ == "__main__":
    plt.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in PAGES:
            run_page(page)
        for source, target in PICTURES.items():
            save_small(source, DOCS / "images" / target)
