"""The API process, on a socket that `driftwell serve` hands down."""

import socket
import sys

import uvicorn

from service.app import create_app
from worker.logs import configure_logging
from worker.settings import Settings
from worker.tether import end_with_supervisor


def main(listener: int) -> None:
    end_with_supervisor()
    settings = Settings()
    configure_logging(settings)
    config = uvicorn.Config(
        create_app(settings), log_config=None, access_log=False, timeout_graceful_shutdown=1
    )
    uvicorn.Server(config).run([socket.socket(fileno=listener)])


if __name__ == "__main__":
    main(int(sys.argv[1]))
