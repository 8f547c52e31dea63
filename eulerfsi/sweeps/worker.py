"""The program of a worker process: tasks come in on standard input, and outcomes go out."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import BinaryIO, Literal, NamedTuple, NoReturn

from eulerfsi.errors import AccuracyWarning, CaseError, CaseWarning, SimulationError
from eulerfsi_kernels.children import pipe_from_parent


class Outcome(NamedTuple):
    """A run that `failed` blew up. One that `crashed` met with bad luck, such as a kill or a full disk."""

    kind: Literal["done", "refused", "failed", "crashed"]
    reason: str = ""


def serve() -> NoReturn:
    """Perform tasks until the parent closes the pipe or dies."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a print in the user's function must not land among the replies
    requests = pipe_from_parent()
    warnings.simplefilter("ignore", CaseWarning)  # the sweep has said it, once for all members
    warnings.simplefilter("ignore", AccuracyWarning)  # it is in the sweep's table
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # even if the parent ignores it
    tasks: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    with suppress(KeyboardInterrupt, SystemExit, BrokenPipeError):
        while (task := tasks.get()) is not None:
            outcome = _perform(task)
            sys.stdout.flush()
            pickle.dump(outcome, replies)
            replies.flush()
    os._exit(1)  # a normal exit would wait on the listener's hold of the pipe


def _listen(pipe: BinaryIO, tasks: queue.SimpleQueue[bytes | None]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            tasks.put(pickle.load(pipe))
    tasks.put(None)
    signal.raise_signal(signal.SIGTERM)  # on which a run writes its checkpoint


def _perform(task: bytes) -> Outcome:
    try:
        pickle.loads(task)()
    except CaseError as error:
        return Outcome("refused", str(error))
    except SimulationError as error:
        if isinstance(error.__cause__, OSError):
            return Outcome("crashed", str(error).replace("carry on with --resume", "run the sweep again"))
        return Outcome("failed", str(error))
    except Exception as error:
        return Outcome("crashed", f"{type(error).__name__}: {error}")
    return Outcome("done")
