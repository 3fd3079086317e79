"""The compiled core. Start with records.py, which defines the words and the arrays.

building.py places every chain in turn. It calls placing.py for one chain, which calls attempts.py
for one attempt at it, which calls fitting.py for one step, which asks timelines.py for gaps.
"""
