"""List the kernels that the first step of a case needs, so that spare cores can compile them ahead.

python scripts/list_kernels.py            # rewrites kernels/first_steps.json
python scripts/list_kernels.py --plane    # prints the groups for two dimensions
"""

import importlib
import json
import pkgutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import eulerfsi
from eulerfsi_kernels.ahead import LIST, written
from eulerfsi_kernels.jit import KERNELS

# Each group has what its case needs beyond those before it.
PLANE = {
    "flow-2d": ("soft-disc", {"solids.disc": None}),
    "solids-2d": ("soft-disc", {}),
    "threaded-flow-2d": ("soft-disc", {"solids.disc": None, "domain.h": 1 / 200}),
}
SPACE = {
    "threaded-flow-3d": ("soft-ball", {"solids.ball": None}),
    "solids-3d": ("soft-ball", {}),
    "flow-3d": ("soft-ball", {"solids.ball": None, "domain.h": 1 / 32}),
}


class Calls:
    """Notes each kernel that Python calls with new types. Those that a kernel calls are compiled with it."""

    def __init__(self) -> None:
        self.noted: list[list[Any]] = []
        self._depth = 0
        # Not by the package's `__path__`: a cache left by an earlier install can stand in for it.
        for module in pkgutil.iter_modules([str(LIST.parent)], "eulerfsi_kernels."):
            importlib.import_module(module.name)
        for name, kernel in KERNELS.items():
            self._watch(name, kernel)

    def _watch(self, name: str, kernel: Any) -> None:
        compile_or_load = kernel.compile

        def noting(signature: Any) -> Any:
            if not self._depth:
                self.noted.append([name, *map(written, signature)])
            self._depth += 1
            try:
                return compile_or_load(signature)
            finally:
                self._depth -= 1

        kernel.compile = noting


def listing(groups: dict[str, tuple[str, dict[str, Any]]]) -> str:
    calls, parts = Calls(), []
    for group, (case, changes) in groups.items():
        with tempfile.TemporaryDirectory() as folder:
            eulerfsi.run(case, changes | {"time.end": 0.02}, output=Path(folder, "run.nc"), progress=False).close()
        parts.append(f'"{group}": [\n' + ",\n".join(f"  {json.dumps(call)}" for call in calls.noted) + "\n]")
        calls.noted.clear()
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    if sys.argv[1:] == ["--plane"]:
        print(listing(PLANE))
    else:
        LIST.write_text(listing(PLANE | SPACE), encoding="utf-8")
