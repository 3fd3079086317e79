"""The long-running service: an engine for each facility, on whichever transport."""
