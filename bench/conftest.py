import pytest


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")
