import json
import signal
import subprocess

import pandas as pd
import pytest

import driftwell
from api_tests.support.circuits import RUNAWAY
from api_tests.support.processes import DRIFTWELL, environment
from driftwell.analyses.registry import ANALYSES
from driftwell.errors import InvalidRequest
from service.request_file import apply_setting, read_request


def cli(*arguments, stdin=None):
    command = [DRIFTWELL, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, env=environment())


def test_yaml_and_set_give_the_same_result_here_and_on_a_service(service, tmp_path):
    file = tmp_path / "request.yaml"
    file.write_text("seed: 4\ncells: 9\ninitial: {y: 1e-3}\nparameters:\n  n: 3\n")
    request = {
        "seed": 4,
        "cells": 5,
        "t_end": 2,
        "initial": {"y": 0.001},
        "parameters": {"n": 3, "sigma": 0.01},
    }
    settings = ["--set", "cells=5", "--set", "sigma=1e-2", "--set", "t_end=2"]
    for place in ([], ["--url", service.url]):
        done = cli("run", "trajectories", *settings, file, *place)
        assert json.loads(done.stdout) == driftwell.run("trajectories", request)
        assert (done.returncode, "seed 4" in done.stderr) == (0, True)


def test_an_example_pipes_into_run_and_files_come_out(tmp_path):
    assert [line.split()[0] for line in cli("analyses").stdout.splitlines()] == list(ANALYSES)
    table, out, plot = tmp_path / "plate.txt", tmp_path / "fit.csv", tmp_path / "fit.svg"
    table.write_text(ANALYSES["fit"].example["table"] + "1000,NA\n2000,1100\n", "utf-16")
    done = cli(
        "run",
        "fit",
        "-",
        "--table",
        table,
        "--out",
        out,
        "--plot",
        plot,
        stdin=cli("example", "fit").stdout,
    )
    assert (done.returncode, done.stdout, "skipped_rows" in done.stderr) == (0, "", True)
    assert pd.read_csv(out).dose.max() == 2000
    assert "<svg" in plot.read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["flipratio"], 2, "Did you mean 'flip-ratio'"),
        (["trajectories", "--set", "gama=1"], 2, "Did you mean 'gamma'"),
        (
            ["trajectories", "--set", f"circuit={json.dumps(RUNAWAY)}", "--set", "t_end=500"],
            1,
            "diverged",
        ),
        (["trajectories", "absent.json"], 1, "absent.json"),
    ],
)
def test_a_failure_has_an_honest_exit_code_and_leaves_no_file(tmp_path, arguments, status, message):
    done = cli("run", *arguments, "--out", tmp_path / "out.json", "--quiet")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (status, "", [])
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_stopping_the_command_cancels_its_job(service):
    command = [DRIFTWELL, "run", "flip-ratio", "--set", "cells=100000", "--url", service.url]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        job_id = process.stderr.readline().split()[1].rstrip(",")
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 130
    assert service.job(job_id)["status"] == "cancelled"


@pytest.mark.parametrize(
    "text", ["cells: 1\ncells: 2", "cells: [1", "- 1", "t_end: .nan", '{"a": 1, "a": 2}']
)
def test_a_bad_file_is_refused(tmp_path, text):
    (tmp_path / "r.yml").write_text(text)
    with pytest.raises(InvalidRequest):
        read_request(str(tmp_path / "r.yml"), driftwell.Limits())


def test_set_reaches_nested_fields():
    request = {"priming": {"strength": 1}}
    for setting in ("priming.duration=5", "doses=[1, 2e0]", "label=no: 1", "c=1"):
        apply_setting(request, setting, ["priming", "doses", "label"])
    assert request == {
        "priming": {"strength": 1, "duration": 5},
        "doses": [1, 2],
        "label": "no: 1",
        "parameters": {"c": 1},
    }
