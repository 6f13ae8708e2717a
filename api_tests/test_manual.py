"""The manual's examples run, and its links and settings are real."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from api_tests.support.processes import environment
from worker.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"], "r": ["Rscript", "-e"]}


def blocks(fence):
    return [
        pytest.param(*match.groups(), id=f"{page.stem}-{index}")
        for page in PAGES
        for index, match in enumerate(re.finditer(rf"```{fence}\n(.*?)```", page.read_text(), re.S))
        if not match[2].startswith("make ")
    ]


@pytest.mark.parametrize(("language", "code"), blocks("(sh|python|r)"))
def test_code_runs(service, tmp_path, language, code):
    if not shutil.which(RUNNERS[language][0]):
        pytest.skip(f"{RUNNERS[language][0]} is not installed")
    code = code.replace("localhost:8000", service.url.removeprefix("http://"))
    code = code.replace("curl ", "curl --fail ").replace("\n\n", "\n")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = environment() | {"PATH": path, "BROKER": service.broker}
    output = subprocess.check_output([*RUNNERS[language], code], cwd=tmp_path, env=env, text=True)
    for job_id in re.findall(r"/v1/jobs/([\w-]{36})", output):
        assert service.ended(job_id)["status"] == "succeeded"
    assert output or any(tmp_path.iterdir())


@pytest.mark.parametrize(("analysis", "text"), blocks(r"json ([\w-]+)"))
def test_requests_run(service, analysis, text):
    warnings = service.run(analysis, json.loads(text))["result"]["warnings"]
    assert not {"step_too_long", "failed_runs"} & {warning["code"] for warning in warnings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r'(?:\]\(|src=")(?!http)([^)"#]+)#?([^)"]*)', page.read_text()
    ):
        assert (page.parent / target).exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower()


def test_every_setting_and_warning_is_described():
    manual = "".join(page.read_text() for page in PAGES)
    source = "".join(path.read_text() for path in (ROOT / "driftwell").rglob("*.py"))
    codes = set(re.findall(r'(?:Notice\(\s*code=|warnings\[)"(\w+)"', source))
    assert len(codes) > 15
    for name in [*map(str.upper, Settings.model_fields), *codes]:
        assert f"`{name}`" in manual
