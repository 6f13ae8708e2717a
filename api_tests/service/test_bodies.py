import pytest

ROUTE = "/v1/analyses/trajectories?wait=60"
TINY = '{"cells": 2, "t_end": 1, "label": "µ"}'


@pytest.mark.parametrize(
    "content_type", ["application/x-www-form-urlencoded", "text/plain", "application/json", None]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_body_is_json_however_it_is_sent(service, content_type, encoding):
    headers = {"Content-Type": content_type} if content_type else {}
    job = service.http.post(ROUTE, content=TINY.encode(encoding), headers=headers).json()
    assert (job["status"], job["request"]["label"]) == ("succeeded", "µ")


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (b'{"t_end": NaN}', "/t_end"),
        (b'{"t_end": -Infinity}', "/t_end"),
        (b'{"parameters": {"n": 1e999}}', "/parameters/n"),
        (b'{"t_end": 1' + b"0" * 400 + b"}", "/t_end"),
        (b'{"cells": 1' + b"0" * 5000 + b"}", ""),
        (rb'{"label": "\ud800"}', "/label"),
        (rb'{"\ud800": 1}', r"/\ud800"),
        (b'{"cells": 5, "cells": 9}', "/cells"),
        (b'{"initial": {"x": 1, "x": 2}}', "/initial/x"),
        (b'{"label": "\xb5"}', ""),
        (b'{"cells": ', ""),
        (b"[1]", ""),
        (b"null", ""),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_json_cannot_carry_is_a_422(service, body, pointer):
    response = service.http.post(ROUTE, content=body)
    assert response.status_code == 422
    assert response.json()["errors"][0]["pointer"] == pointer


def test_deep_nesting_names_its_limit(service):
    for depth in [40, *range(950, 1001), 100_000]:
        response = service.http.post(ROUTE, content=f'{{"label": {"[" * depth}{"]" * depth}}}')
        assert response.status_code == 422
        assert "max_nesting" in response.json()["detail"]


def test_r_and_matlab_may_write_numbers_their_way(service):
    body = '{"cells": 5e2, "keep": 2.0, "t_end": 1, "parameters": [], "initial": [], "inputs": []}'
    job = service.http.post(ROUTE, content=body).json()
    assert (job["status"], job["request"]["cells"]) == ("succeeded", 500)
