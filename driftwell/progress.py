"""Lets long computations report progress and be stopped, without knowing who runs them."""

import sys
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


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[float], None]]:
    """On stderr, from half a second in. A log file gets a line only now and then."""
    from tqdm import tqdm

    pause = 0.1 if sys.stderr.isatty() else 5
    form = "{percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
    with tqdm(total=1000, disable=not shown, delay=0.5, mininterval=pause, bar_format=form) as bar:
        yield lambda fraction: bar.update(max(round(1000 * fraction) - bar.n, 0))
