"""Seeded faults against real workers under load."""
