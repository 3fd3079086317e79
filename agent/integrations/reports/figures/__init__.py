"""The figures of a report, worked out in one pass over the days."""
