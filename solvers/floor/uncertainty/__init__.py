"""Judging a schedule, and choosing its next starts, by playing it through sampled futures."""
