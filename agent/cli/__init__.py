"""The `slotwise` command."""
