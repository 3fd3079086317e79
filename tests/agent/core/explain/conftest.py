import pytest

from tests.state.floor import Floor


@pytest.fixture
def floor():
    return Floor()
