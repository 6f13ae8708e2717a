"""Lets long computations report progress and be stopped, without knowing who runs them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Observer = Callable[[float | None], None]
_observer: ContextVar[Observer | None] = ContextVar("observer", default=None)


def checkpoint(fraction: float | None = None) -> None:
    """Call several times a second. The observer raises here to stop the work."""
    if observer := _observer.get():
        observer(fraction)


@contextmanager
def observed_by(observer: Observer) -> Iterator[None]:
    token = _observer.set(observer)
    try:
        yield
    finally:
        _observer.reset(token)
