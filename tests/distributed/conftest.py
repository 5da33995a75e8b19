import pytest

from benchmarks.clusters import local_client


@pytest.fixture(scope="package")
def shared_client():
    with local_client(2) as client:
        yield client


@pytest.fixture
def client(shared_client):
    """Two worker processes. One that a test has killed is started again by its nanny."""
    shared_client.wait_for_workers(2, timeout=60)
    return shared_client
