"""A study's results: as a table, as JSON, and as a page with charts."""
