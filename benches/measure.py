"""Run a command, and measure its wall time and peak memory. Needs Linux or macOS."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

MIB = 1 << 20


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    status: int  # negative for a signal
    timed_out: bool
    stderr: str


def measure(
    command: Sequence[str | Path],
    output: Path = Path(os.devnull),
    timeout: float = 3600,
    environment: Mapping[str, str] | None = None,
) -> Run:
    """Run the command with its standard output going to `output`.

    A child's peak memory starts at its parent's, so the parent is a fresh interpreter that runs this file. Its start-up
    is not timed, and its 10 MiB or so are the least that can be measured.
    """
    launch = [sys.executable, "-S", __file__, str(timeout), str(output), *map(str, command)]
    variables = {**os.environ, **(environment or {})}
    done = subprocess.run(launch, stdin=subprocess.DEVNULL, capture_output=True, env=variables)
    stderr = done.stderr.decode(errors="replace")
    if done.returncode != 0:
        raise OSError(f"cannot run {command[0]}: {stderr.strip()}")
    seconds, peak, status = done.stdout.split()
    return Run(float(seconds), int(peak), int(status), float(seconds) >= timeout, stderr)


def _launch(timeout: float, output: str, command: list[str]) -> None:
    with open(output, "wb") as file:
        started = time.perf_counter()
        child = os.posix_spawnp(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, file.fileno(), 1)])
        signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, timeout)
        _, status, usage = os.wait4(child, 0)
        seconds = time.perf_counter() - started
        signal.setitimer(signal.ITIMER_REAL, 0)
    print(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    _launch(float(sys.argv[1]), sys.argv[2], sys.argv[3:])
