"""Helper processes that cannot outlive the daemon."""

import os
import subprocess
import sys
import threading
import time


def start_child(module: str, quiet: bool = False) -> "subprocess.Popen[bytes]":
    """Run a module by its full name, which calls `follow_parent`.

    Its streams are pipes, but a `quiet` one's output goes nowhere, and so need not be read.
    """
    command = [sys.executable, "-P", "-m", module, str(os.getpid())]
    pipe, out = subprocess.PIPE, subprocess.DEVNULL if quiet else subprocess.PIPE
    # In a group of its own, Ctrl-C at a terminal does not reach it.
    return subprocess.Popen(command, stdin=pipe, stdout=out, stderr=out, process_group=0)


def follow_parent() -> None:
    """From now on this process ends when its parent does."""
    parent = int(sys.argv[1])

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
