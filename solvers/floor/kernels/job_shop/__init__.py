"""Tabu search on the critical path, for problems where only the makespan costs anything."""
