"""Clear up after a private Ray whose driver was killed.

Ray's daemons die with the driver, but its agents would stay for a minute, and its folder for good.
Run as a script with the folder and the process ids, this waits for the driver's end of its
standard input to close.
"""

import shutil
import sys
from contextlib import suppress

import psutil


def end(processes: list[psutil.Process]) -> None:
    """Kill what is left of `processes`. psutil will not touch an id that has been reused."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)


def _main(folder: str, *pids: str) -> None:
    processes = []
    for pid in pids:
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(pid)))
    sys.stdin.read()
    end(processes)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(*sys.argv[1:])
