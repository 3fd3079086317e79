import pytest

from tests.support.folded_floor import Floor


@pytest.fixture
def floor():
    return Floor()
