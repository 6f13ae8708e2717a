"""Ends a child process when its supervisor is gone, however that went."""

import os
import signal
import threading


def end_with_supervisor() -> None:
    """The supervisor holds the other end of standard input, and never writes to it."""
    lifeline = os.dup(0)

    def watch() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
