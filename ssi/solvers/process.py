"""A program run without a shell, and ended with everything that it started."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

LOGS = ("stdout.log", "stderr.log")
_MARK = "SSI_RUN_FOLDER"
_THREAD = threading.local()


def stop_with(event: threading.Event) -> None:
    """From now on, this thread's programs are ended when `event` is set."""
    _THREAD.stop = event


def stopped() -> bool:
    return hasattr(_THREAD, "stop") and bool(_THREAD.stop.is_set())


def run_process(
    command: Sequence[str], folder: Path, timeout: float, environment: Mapping[str, str]
) -> str | None:
    """What went wrong, or None."""
    with (folder / LOGS[0]).open("wb") as out, (folder / LOGS[1]).open("wb") as err:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env={**os.environ, **environment, "PWD": str(folder), _MARK: str(folder)},
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            return f"{command[0]} could not be started: {getattr(error, 'strerror', error)}."
    # A thread that blocks in wait sees the exit at once; polling would add to every short run.
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    deadline = time.monotonic() + timeout
    while waiter.is_alive() and not stopped() and (left := deadline - time.monotonic()) > 0:
        waiter.join(min(left, 0.2))
    if waiter.is_alive():
        _end_tree(process.pid, folder)
        waiter.join()
        return "it was interrupted." if stopped() else f"it was ended at the timeout of {timeout:g} s."
    _end_group(process.pid)
    return f"it ended with status {process.returncode}." if process.returncode else None


def _end_group(pid: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _end_tree(pid: int, folder: Path) -> None:
    """Descendants, and those that left the family as daemons do, which still carry the run's mark."""
    doomed = []
    with suppress(psutil.Error):
        doomed = [root := psutil.Process(pid), *root.children(recursive=True)]
    _end_group(pid)
    for other in psutil.process_iter():
        with suppress(psutil.Error):
            if other in doomed or other.environ().get(_MARK) == str(folder):
                other.kill()
