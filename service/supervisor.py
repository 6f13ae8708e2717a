"""Keeps child processes running, and ends them all together."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from worker.errors import StartupError

POLL_SECONDS, RESTART_SECONDS, STOP_SECONDS = 0.05, 1.0, 10.0
PR_SET_PDEATHSIG = 1

log = logging.getLogger("driftwell")


class Stopped(Exception):
    """The user asked to stop."""


@dataclass
class Child:
    name: str
    command: list[str]
    env: dict[str, str] = field(default_factory=dict)
    shared_fds: tuple[int, ...] = ()
    stop_signal: int = signal.SIGTERM
    after_exit: Callable[[bool], None] = lambda on_purpose: None
    hint: str = "See its messages above."

    def start(self) -> None:
        self.started = time.monotonic()
        # A session of its own keeps Ctrl-C for the supervisor, which stops things in order.
        self.process = subprocess.Popen(
            self.command,
            env=os.environ | self.env,
            stdin=subprocess.PIPE,
            pass_fds=self.shared_fds,
            start_new_session=True,
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )

    def stop(self, on_purpose: bool) -> None:
        self.process.send_signal(self.stop_signal)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)  # and whatever it had started
        self.process.communicate()
        self.after_exit(on_purpose)


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


class Supervisor:
    def __init__(self) -> None:
        self.children: list[Child] = []
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: setattr(self, "stopping", True))
        return self

    def __exit__(self, kind: type | None, *_: object) -> bool:
        for child in reversed(self.children):
            child.stop(on_purpose=True)
        return kind is Stopped

    def start(self, child: Child) -> None:
        child.start()
        self.children.append(child)

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """During start-up, a child that ends will only end again."""
        while not ready():
            self._pause()
            for child in self.children:
                if child.process.poll() is not None:
                    raise StartupError(f"The {child.name} could not start. {child.hint}")

    def keep_alive(self) -> None:
        while True:
            self._pause()
            for child in self.children:
                status = child.process.poll()
                if status is not None and time.monotonic() > child.started + RESTART_SECONDS:
                    log.warning("The %s ended with status %s; restarting it.", child.name, status)
                    child.stop(on_purpose=False)
                    child.start()

    def _pause(self) -> None:
        time.sleep(POLL_SECONDS)
        if self.stopping:
            raise Stopped
