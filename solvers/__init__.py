"""Pure computation: no I/O, and no clock but the one in a `Stop`."""
