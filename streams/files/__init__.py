"""Facilities and events, read from files as people and their programs save them."""
