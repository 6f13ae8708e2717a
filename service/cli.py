"""The `driftwell` command. Each subcommand imports what it needs, so `--help` is instant."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from driftwell.errors import DriftwellError
from driftwell.version import __version__

if TYPE_CHECKING:
    from worker.settings import Settings


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="driftwell", description="Simulates gene circuits whose promoters carry methylation."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="start the API, the workers and a store")
    serve.set_defaults(command=_serve)
    serve.add_argument("--host", help="address to listen on (127.0.0.1)")
    serve.add_argument("--port", type=int, help="port to listen on (8000; 0 picks a free one)")
    serve.add_argument("--data-dir", help="folder of the embedded store (.driftwell)")
    serve.add_argument(
        "--allow-open-access",
        action="store_const",
        const=True,
        help="listen beyond this machine without API keys",
    )
    worker = commands.add_parser("worker", help="start workers alone, on any machine")
    worker.set_defaults(command=_worker)
    for command in (serve, worker):
        command.add_argument("--workers", type=int, metavar="N", help="processes (one a core)")
        command.add_argument("--redis-url", metavar="URL", help="the Redis to use")

    reproduce = commands.add_parser("reproduce", help="rerun the paper: figures and claims")
    reproduce.set_defaults(command=_reproduce)
    reproduce.add_argument(
        "--out", type=Path, default=Path("reproduction"), metavar="DIR", help="(reproduction)"
    )
    return parser


def settings_from(arguments: argparse.Namespace) -> "Settings":
    """Flags win over the environment."""
    from pydantic import ValidationError

    from worker.errors import StartupError
    from worker.settings import Settings

    flags = {name: getattr(arguments, name, None) for name in Settings.model_fields}
    try:
        return Settings.model_validate({k: v for k, v in flags.items() if v is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
        raise StartupError(f"The setting {name} (DRIFTWELL_{name.upper()}): {reason}.") from None


def _serve(arguments: argparse.Namespace) -> None:
    from service.launch import serve

    serve(settings_from(arguments))


def _worker(arguments: argparse.Namespace) -> None:
    from service.launch import join

    join(settings_from(arguments))


def _reproduce(arguments: argparse.Namespace) -> None:
    from driftwell.paper.reproduce import reproduce

    print(reproduce(arguments.out, lambda line: print(line, file=sys.stderr)), end="")
    print(f"The figures, requests and results are in {arguments.out}.", file=sys.stderr)


def main() -> int:
    """Exits with 0 on success, 1 on failure, 2 for a bad request or usage, 130 on Ctrl-C."""
    arguments = _parser().parse_args()
    try:
        arguments.command(arguments)
    except DriftwellError as error:
        print(f"driftwell: {error.detail}", file=sys.stderr)
        return 2 if error.errors else 1
    except OSError as error:
        print(f"driftwell: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
