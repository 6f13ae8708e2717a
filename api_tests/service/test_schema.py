import subprocess
import sys
from pathlib import Path

from api_tests.support.processes import Service

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
# Generated requests may ask to wait, or for hours of work; here both stay short.
CONFIG = """
[parameters]
wait = 0.1
"""


def test_schemathesis_finds_no_500_and_no_answer_outside_the_schema(tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    with Service(tmp_path, max_work=2e8, workers=1) as service:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
        ]
        command += ["--checks", CHECKS, "--seed", "1", "--max-examples", "10", "--no-color"]
        command += ["--phases", "examples,fuzzing", "--suppress-health-check", "all"]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=280)
        assert done.returncode == 0, done.stdout[-5000:]
        assert "Traceback" not in service.log
        assert service.http.get("/v1/jobs").json()["jobs"]
