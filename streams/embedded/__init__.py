"""The transport that needs no broker: a SQLite journal in one folder."""
