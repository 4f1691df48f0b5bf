from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of public graph files, which a clone does not include."""
    if not DATA.is_dir():
        pytest.skip("the public graph files are not in ../shared/data")
    return DATA
