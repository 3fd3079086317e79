"""Recorded days, played again under other policies or with another facility file."""
