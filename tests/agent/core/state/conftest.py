import pytest

from tests.support.folded_floor import FoldedFloor


@pytest.fixture
def floor():
    return FoldedFloor()
