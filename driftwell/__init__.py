"""Gene circuits whose promoters carry DNA methylation.

The names exported here and in `driftwell.client` are public. Other modules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftwell.version import __version__

if TYPE_CHECKING:
    from driftwell.errors import DriftwellError, InvalidRequest, LimitExceeded, RunFailed
    from driftwell.limits import Limits
    from driftwell.local import run

__all__ = [
    "DriftwellError",
    "InvalidRequest",
    "LimitExceeded",
    "Limits",
    "RunFailed",
    "__version__",
    "run",
]
_HOMES = {"run": "local", "Limits": "limits"}


def __getattr__(name: str) -> Any:
    """Loads on first use, so that `driftwell --help` waits for no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module 'driftwell' has no attribute '{name}'")
    return getattr(import_module(f"driftwell.{_HOMES.get(name, 'errors')}"), name)
