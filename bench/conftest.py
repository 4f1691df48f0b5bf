import pytest


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")


@pytest.fixture(autouse=True)
def _on_the_gpu_if_asked(request):
    if request.config.getoption("--gpu"):
        request.getfixturevalue("real_gpu")
