from tests.cli.conftest import slotwise, spawn

__all__ = ["slotwise", "spawn"]
