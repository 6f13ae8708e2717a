import itertools

import httpx
import numpy as np
import pytest

import driftwell
from api_tests.support.circuits import RUNAWAY
from driftwell.client import Client, ServiceError

SMALL = {"cells": 40, "t_end": 5, "seed": 1}


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_a_typed_result_converts_to_arrays_and_a_data_frame(client):
    result = client.run("flip-ratio", SMALL | {"cells": np.int64(40)})
    assert result.model_dump() == driftwell.run("flip-ratio", SMALL)
    curve = result.to_numpy()["conditions"]["frozen"]["curve"]
    assert np.isnan(curve["flip_ratio"][0])
    assert curve["t"][-1] == result.conditions["frozen"].curve.t[-1] == 5
    assert len(result.to_dataframe()) == 3 * len(curve["t"])
    assert client.run("trajectories", SMALL).to_numpy()["paths"]["x"].shape == (20, 201)


def test_submit_list_cancel_and_delete(client):
    job = client.submit("flip-ratio", {"cells": 100_000})
    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0, progress=False)
    assert client.cancel(job).status == client.job(job.id).status == "cancelled"
    assert next(client.jobs(status="cancelled")).id == job.id
    with pytest.raises(ServiceError, match="cancelled"):
        client.wait(job)
    client.delete(job)
    with pytest.raises(ServiceError, match="no such job") as refusal:
        client.job(job)
    assert refusal.value.status == 404


def test_listing_goes_past_one_page(client):
    made = [client.submit("trajectories", {"t_end": 0, "cells": 1}).id for _ in range(55)]
    assert [job.id for job in itertools.islice(client.jobs(), 55)] == made[::-1]


def test_exceptions_are_those_of_a_local_run(client):
    for request in ({"cels": 1}, {"cells": 10**9}, {"circuit": RUNAWAY, "t_end": 500}):
        with pytest.raises(driftwell.DriftwellError) as remote:
            client.run("trajectories", request)
        with pytest.raises(driftwell.DriftwellError) as local:
            driftwell.run("trajectories", request)
        assert (remote.type, remote.value.problem()) == (local.type, local.value.problem())


def test_a_lost_answer_makes_no_second_job(client):
    lost = []

    def lose_the_first_two(response):
        if len(lost) < 2:
            lost.append(response.headers["Location"])
            raise httpx.ReadError("lost on the way back")

    client._http.event_hooks["response"] = [lose_the_first_two]
    assert [client.submit("trajectories", {"t_end": 1}).links.self] * 2 == lost
