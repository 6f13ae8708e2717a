"""The `driftwell` command. Each subcommand imports what it needs, so `--help` is instant."""

import argparse
import json
import re
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from driftwell.errors import DriftwellError, require_known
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

    run = commands.add_parser("run", help="run one analysis, here or on a service")
    run.set_defaults(command=_run)
    run.add_argument("analysis", help="see `driftwell analyses`")
    run.add_argument("file", nargs="?", help="the request as JSON or YAML; - reads standard input")
    run.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a field (cells=9, priming.duration=5) or a parameter (gamma=2); may be repeated",
    )
    run.add_argument("--table", metavar="F", help="a CSV or xlsx file to fit")
    run.add_argument("--sheet", help="its sheet, if it has several")
    run.add_argument("--url", help="run on this service, with the key in DRIFTWELL_API_KEY")
    run.add_argument("--out", type=Path, metavar="F", help="write here; a .csv gets the tidy table")
    run.add_argument("--plot", type=Path, metavar="F", help="write the figure, as .png or .svg")
    run.add_argument("--quiet", action="store_true", help="show no progress")

    commands.add_parser("analyses", help="list the analyses").set_defaults(command=_analyses)
    example = commands.add_parser("example", help="print a request to start from")
    example.set_defaults(command=_example)
    example.add_argument("analysis")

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


def _run(arguments: argparse.Namespace) -> None:
    from service.run_command import run

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so a scheduler's stop cancels too
    run(arguments, settings_from(arguments))


def _analyses(_: argparse.Namespace) -> None:
    from driftwell.analyses.registry import ANALYSES

    for name, kind in ANALYSES.items():
        print(f"{name:16}{kind.__doc__}")


def _example(arguments: argparse.Namespace) -> None:
    from driftwell.analyses.registry import ANALYSES

    require_known(arguments.analysis, ANALYSES, "analysis", "")
    print(json.dumps(ANALYSES[arguments.analysis].example, indent=2))


def _reproduce(arguments: argparse.Namespace) -> None:
    from driftwell.paper.reproduce import reproduce

    print(reproduce(arguments.out, lambda line: print(line, file=sys.stderr)), end="")
    print(f"The figures, requests and results are in {arguments.out}.", file=sys.stderr)


def main() -> int:
    """Exits with 0 on success, 1 on failure, 2 for a bad request or usage, 130 on Ctrl-C."""
    parser = _parser()
    arguments, rest = parser.parse_known_args()
    if len(rest) == 1 and getattr(arguments, "file", "") is None and not rest[0].startswith("--"):
        arguments.file = rest.pop()  # argparse loses an optional file that follows a flag
    if rest:
        parser.error("unrecognized arguments: " + re.sub(r"://\S*@", "://***@", " ".join(rest)))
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
