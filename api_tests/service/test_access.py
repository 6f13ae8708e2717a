import pytest

from api_tests.support.processes import Service, refusal, send

TINY = {"cells": 1, "t_end": 1}
ROUTE = "/v1/analyses/trajectories"
FIRST, SECOND = "first-secret-key", "second-secret-key"
FRIEND = "https://lab.example"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"api_keys": f"{FIRST}, {SECOND}", "cors_origins": FRIEND, "workers": 1}
    with Service(tmp_path_factory.mktemp("guarded"), **settings) as running:
        yield running


@pytest.mark.parametrize(
    "headers", [{}, bearer("wrong"), bearer(FIRST[:-1]), {"Authorization": b"Bearer \xe9"}]
)
def test_every_v1_route_needs_a_key(guarded, headers):
    paths = guarded.http.get("/openapi.json").json()["paths"]
    for path, methods in paths.items():
        for method in methods:
            response = guarded.http.request(method, path, headers=headers)
            assert response.status_code == (401 if path.startswith("/v1") else 200), path


def test_a_key_sees_only_its_own_jobs(guarded):
    job = guarded.http.post(f"{ROUTE}?wait=60", json=TINY, headers=bearer(SECOND)).json()
    calls = [("POST" if name == "cancel" else "GET", path) for name, path in job["links"].items()]
    for key, status, listed in [(FIRST, 404, False), (SECOND, 200, True)]:
        page = guarded.http.get("/v1/jobs", headers=bearer(key)).json()["jobs"]
        assert (job["id"] in [entry["id"] for entry in page]) == listed
        for method, path in calls:
            assert guarded.http.request(method, path, headers=bearer(key)).status_code == status
        assert guarded.http.delete(job["links"]["self"], headers=bearer(key)).is_success == listed


def test_the_first_key_owns_jobs_from_the_queue(guarded, monkeypatch):
    job_id = send(guarded, analysis="trajectories", request=TINY)
    monkeypatch.setattr(guarded.http, "headers", bearer(FIRST))
    assert guarded.ended(job_id)["status"] == "succeeded"
    assert guarded.http.get(f"/v1/jobs/{job_id}", headers=bearer(SECOND)).status_code == 404


def test_an_idempotency_key_replays_refuses_and_is_private(guarded):
    def post(key, body):
        return guarded.http.post(ROUTE, json=body, headers=bearer(key) | {"Idempotency-Key": "k"})

    job = post(FIRST, TINY).json()
    again = post(FIRST, dict(reversed(TINY.items()))).json()
    assert (again["id"], again["request"]) == (job["id"], job["request"])
    assert post(FIRST, TINY | {"cells": 2}).status_code == 422
    assert post(SECOND, TINY).json()["id"] != job["id"]
    guarded.http.delete(job["links"]["self"], headers=bearer(FIRST))
    assert post(FIRST, TINY | {"cells": 2}).status_code == 202


def test_no_key_reaches_the_log_or_the_store(guarded):
    job = guarded.http.post(f"{ROUTE}?wait=60", json=TINY, headers=bearer(FIRST)).json()
    assert f"job={job['id']} queued" in guarded.log
    files = [path for path in guarded.log_path.parent.rglob("*") if path.is_file()]
    assert not any(b"secret-key" in path.read_bytes() for path in files)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Host": "evil.example"}, 403),
        ({"Host": "evil.example", "Origin": "http://evil.example"}, 403),
        ({"Host": "localhost.evil.example"}, 403),
        ({"Host": "[oops"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 202),
        ({"Host": "[::1]:9"}, 202),
    ],
)
def test_other_sites_are_kept_out(service, headers, status):
    assert service.http.post(ROUTE, json=TINY, headers=headers).status_code == status


def test_with_keys_any_host_will_do_and_listed_origins_get_cors(guarded):
    headers = bearer(FIRST) | {"Host": "driftwell.lab.example"}
    assert guarded.http.get("/v1/jobs", headers=headers).is_success
    assert (
        guarded.http.get("/v1/jobs", headers=headers | {"Origin": "http://x.example"}).status_code
        == 403
    )
    preflight = {"Origin": FRIEND, "Access-Control-Request-Method": "POST"}
    assert (
        guarded.http.options(ROUTE, headers=preflight).headers["access-control-allow-origin"]
        == FRIEND
    )


def test_binding_beyond_loopback_needs_keys_or_the_flag(tmp_path):
    assert "--allow-open-access" in refusal("serve", "--host", "0.0.0.0", port=0, data_dir=tmp_path)


def test_a_password_stays_out_of_start_up_errors(tmp_path):
    for url in ["redis://:hunter2@127.0.0.1:port/0", f"unix://:hunter2@{tmp_path}/none.sock"]:
        assert "hunter2" not in refusal("worker", "--redis-url", url)
