"""`driftwell run`: one job, with its result on stdout and all else on stderr."""

import argparse
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from driftwell.analyses.base import Result
from driftwell.analyses.registry import ANALYSES, prepare
from driftwell.client import Client, load_table
from driftwell.csv_export import to_csv
from driftwell.errors import DriftwellError, InvalidRequest, require_known
from driftwell.limits import Limits
from driftwell.local import execute
from driftwell.progress import progress_bar
from service.request_file import apply_setting, read_request


def run(arguments: argparse.Namespace, limits: Limits) -> None:
    name, out, plot = arguments.analysis, arguments.out, arguments.plot
    require_known(name, ANALYSES, "analysis", "")
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise InvalidRequest("", "Give --plot a name that ends in .png or .svg.")
    for path in filter(None, (out, plot)):
        if not path.parent.is_dir() or path.is_dir():
            raise InvalidRequest("", f"Cannot write {path}. Name a file in a folder that exists.")
    request = read_request(arguments.file, limits)
    if arguments.table:
        request["table"] = load_table(arguments.table, arguments.sheet)
    fields = ANALYSES[name].request_model.model_fields
    for setting in arguments.set:
        inner = ANALYSES.get(str(request.get("analysis")))  # a sweep's
        field = re.split("[.=]", setting)[0]
        nested = inner and field not in fields and field in inner.request_model.model_fields
        apply_setting(request, f"request.{setting}" if nested else setting, fields)

    if url := arguments.url or os.environ.get("DRIFTWELL_URL"):
        result = _on_service(url, name, request, arguments.quiet)
    else:
        analysis = prepare(name, request, limits)
        _announce(name, analysis.request.model_dump(), arguments.quiet)
        with progress_bar(not arguments.quiet) as show:
            result = execute(analysis, show)
    for warning in result.warnings:
        print(f"warning ({warning.code}): {warning.message}", file=sys.stderr)

    as_csv = out and out.suffix.lower() == ".csv"
    content = to_csv(result.table()) if as_csv else result.model_dump_json().encode() + b"\n"
    if out:
        _write_whole(out, content)
    else:
        sys.stdout.buffer.write(content)
    if plot:
        from driftwell.plots import render

        _write_whole(plot, render.plot(name, result, plot.suffix.lower()[1:]))


def _on_service(url: str, name: str, request: dict[str, Any], quiet: bool) -> Result:
    with Client(url) as client:
        job = client.submit(name, request)
        try:
            _announce(f"job {job.id}", job.request, quiet)
            return client.wait(job, progress=not quiet)
        except KeyboardInterrupt:
            with suppress(DriftwellError):
                client.cancel(job)
            raise


def _announce(what: str, request: dict[str, Any], quiet: bool) -> None:
    """A drawn seed is in no result, so this is where it is kept."""
    seed = request.get("request", request).get("seed")
    if not quiet:
        print(what if seed is None else f"{what}, seed {seed}", file=sys.stderr, flush=True)


def _write_whole(path: Path, content: bytes) -> None:
    """A workflow tool takes a file's presence for success, so no half file may appear."""
    if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
        path.write_bytes(content)
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_bytes(content)
    draft.replace(path)
