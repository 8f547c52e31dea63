"""Python processes that a run or a sweep starts, and that end when their standard input is closed."""

import os
import subprocess
import sys
from collections.abc import Mapping
from typing import Any, BinaryIO

_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` names it on Windows only


def start_child(program: str, variables: Mapping[str, str], **streams: Any) -> subprocess.Popen[bytes]:
    """It imports from where this process does. Ctrl-C reaches the parent alone, which then stops the child."""
    apart: Any = {"creationflags": _CREATE_NEW_PROCESS_GROUP} if sys.platform == "win32" else {"process_group": 0}
    environment = {**os.environ, **variables, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-c", program]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, **apart, **streams)


def pipe_from_parent() -> BinaryIO:
    """Moved away from standard input: on Windows, loading BLAS waits for any read of that to end."""
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe
