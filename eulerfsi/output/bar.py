"""A progress bar for a terminal or a notebook. Rich's own needs ipywidgets in a notebook."""

from __future__ import annotations

from typing import Any

from rich.progress import Progress


class Bar(Progress):
    _output: Any = None  # the notebook's handle on the bar

    def start(self) -> None:
        if not self.console.is_jupyter:
            super().start()
        elif not self.disable:
            from IPython.display import display

            self._output = display(self, display_id=True)

    def refresh(self) -> None:
        if not self.console.is_jupyter:
            super().refresh()
        elif self._output is not None:
            self._output.update(self)

    def stop(self) -> None:
        if self.console.is_jupyter:
            self.refresh()
        else:
            super().stop()
