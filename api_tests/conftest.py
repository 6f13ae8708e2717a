import pytest

from api_tests.support.processes import Service
from driftwell.simulation.fixed_step import warm_up


def pytest_sessionstart(session):
    """Compiles once, before the test processes would each do it."""
    if not hasattr(session.config, "workerinput"):
        warm_up()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """Shared by the tests that neither break it nor need settings of their own."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running
