"""Seeded faults against real workers under load, and then an audit of what they left."""
