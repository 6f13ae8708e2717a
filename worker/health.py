"""A container's health check: exits with 0 while a worker on this host is taking work."""

import socket
import sys

from worker.errors import StoreUnavailable
from worker.roster import live_workers
from worker.settings import Settings
from worker.store import Store

if __name__ == "__main__":
    try:
        names = live_workers(Store(Settings()))
    except StoreUnavailable as error:
        sys.exit(error.detail)
    if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
        sys.exit("No worker on this host is taking work.")
