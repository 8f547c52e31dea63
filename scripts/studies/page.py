"""Where a study's tables and figures go."""

import io
import math
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from eulerfsi.validation.report import markdown_table

_MOST_BYTES = 80_000


class Page:
    """Markdown that is printed and saved as it grows."""

    def __init__(self, path: Path, images: Path, prefix: str) -> None:
        self._path, self._images, self._prefix = path, images, prefix
        self._text = ""

    def say(self, text: str) -> None:
        if text:
            print(f"{text}\n", flush=True)
            self._text += f"{text}\n\n"
            self._path.write_text(self._text, encoding="utf-8")

    def table(self, title: str, rows: list[dict[str, str | float]]) -> None:
        """A dash stands for what a row lacks, as when its run failed."""
        header = list({key: None for row in sorted(rows, key=len, reverse=True) for key in row})
        cells = [[_cell(row.get(key, math.nan)) for key in header] for row in rows]
        self.say(f"### {title}\n\n{markdown_table(header, cells)}")

    def figure(self, name: str, figure: Figure) -> None:
        path = self._images / f"study-{self._prefix}-{name}.png"
        save_small(figure, path)
        self.say(f"![{name}](images/{path.name})")


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.4g}" if math.isfinite(value) else "–"


def save_small(figure: Figure, path: Path) -> None:
    """A PNG with a palette, at the finest resolution that keeps it small enough for the repository."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for dpi in range(100, 30, -10):
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=dpi, bbox_inches="tight")
        picture = Image.open(drawn).convert("RGB")
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
        if path.stat().st_size < _MOST_BYTES:
            return
