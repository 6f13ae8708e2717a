"""The product outside its checkout, and a client that knows only the OpenAPI document."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from api_tests.support.processes import Service

ROOT, BIN = Path(__file__).parents[2], Path(sys.executable).parent
SOURCES = "driftwell", "service", "worker"


def shell(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        shell(*git, *step, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_serves_the_main_job_with_its_page(repository, tmp_path, source):
    # Dependencies and the build backend are borrowed from this environment, to need no network.
    venv.create(tmp_path / "env")
    python, here = tmp_path / "env" / "bin" / "python", sysconfig.get_path("purelib")
    packages = Path(shell(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (packages / "borrowed.pth").write_text(here)
    offline, target = (
        ["-q", "--no-deps", "--no-build-isolation", "--no-index"],
        f"git+{repository.as_uri()}",
    )
    if source == "wheel":
        shell(python, "-m", "pip", "wheel", *offline, repository, "--wheel-dir", tmp_path)
        (target,) = tmp_path.glob("*.whl")
    shell(python, "-m", "pip", "install", *offline, "--ignore-installed", target)
    for name in SOURCES:
        assert str(packages) in shell(
            python, "-c", f"import {name}; print({name}.__file__)", cwd=tmp_path
        )

    with Service(tmp_path / "lab", program=python.with_name("driftwell"), workers=1) as service:
        job = service.run("flip-ratio", {"cells": 32, "t_end": 500})
        assert set(job["result"]["conditions"]) == {"evolving", "evolving_varied", "frozen"}
        for file in (ROOT / "service" / "page").iterdir():
            assert service.http.get(f"/page/{file.name}").content == file.read_bytes()
        assert "Driftwell" in service.http.get("/").text


GENERATED = """
import sys
from driftwell_client import Client
from driftwell_client.api.analyses import run_dose_response, run_flip_ratio
from driftwell_client.api.jobs import get_job
from driftwell_client.models import DoseResponseRequest, FlipRatioRequest

client = Client(sys.argv[1])
job = run_flip_ratio.sync(client=client, body=FlipRatioRequest(cells=8, t_end=1))
assert get_job.sync(job.id, client=client, wait=60).status == "succeeded"
print(run_dose_response.sync(client=client, body=DoseResponseRequest(), wait=60).result.ec50_shift)
"""


def test_a_generated_client_runs_a_job(service, tmp_path):
    (tmp_path / "openapi.json").write_bytes(service.http.get("/openapi.json").content)
    command = [
        BIN / "openapi-python-client",
        "generate",
        "--path",
        "openapi.json",
        "--meta",
        "none",
    ]
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    output = shell(*command, cwd=tmp_path, env=env, stderr=subprocess.STDOUT)
    assert "will not be generated" not in output
    assert "Unable to" not in output
    assert float(
        shell(sys.executable, "-c", GENERATED, service.url, cwd=tmp_path)
    ) == pytest.approx(0.188051, abs=1e-6)
