import subprocess
import sys

import pytest

from api_tests.support.processes import DRIFTWELL, Running, Service, alive, environment, refusal


def test_ctrl_c_stops_everything_and_the_data_stays(tmp_path):
    folder = tmp_path / ("a long name, with spaces " * 5)
    with Service(folder) as first:
        job = first.run("trajectories", {"t_end": 1})
        processes = first.descendants()
        assert first.stop() == 0
    assert len(processes) == 5
    assert not any(map(alive, processes))
    assert "Traceback" not in first.log
    with Service(folder, workers=0) as second:
        assert (second.ended(job["id"]), second.broker) == (job, first.broker)


def test_a_taken_port_or_folder_gets_one_line(service, tmp_path):
    port, folder = service.url.rpartition(":")[2], service.log_path.with_name("data")
    assert "--port" in refusal("serve", "--port", port, "--data-dir", tmp_path)
    assert "--data-dir" in refusal("serve", "--port", 0, "--data-dir", folder)
    assert service.http.get("/readyz").is_success


@pytest.mark.parametrize(
    ("arguments", "settings", "remedy"),
    [
        (["worker"], {}, "--redis-url"),
        (["serve"], {"port": "eighty"}, "DRIFTWELL_PORT"),
        (["serve", "--redis-url", "localhost"], {}, "redis://"),
    ],
)
def test_a_bad_setting_gets_one_line(arguments, settings, remedy):
    assert remedy in refusal(*arguments, **settings)


def test_a_worker_joins_an_api_that_runs_alone(tmp_path):
    with Service(tmp_path, workers=0) as api:
        job_id = api.submit("trajectories", {"t_end": 1})
        assert api.http.get("/readyz").status_code == 503
        assert api.job(job_id, wait=0.2)["status"] == "queued"
        command = [DRIFTWELL, "worker", "--redis-url", api.broker, "--workers", "1"]
        with Running(command, tmp_path / "worker.log", environment()):
            assert api.ended(job_id)["status"] == "succeeded"
            assert api.http.get("/readyz").json() == {"workers": 1}
        assert api.http.get("/readyz").status_code == 503


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", DRIFTWELL, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "service.cli" in done.stderr
    assert "numba" not in done.stderr
    assert "numpy" not in done.stderr
