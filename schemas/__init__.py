"""The public formats: the facility file, events, plans and dead letters."""
