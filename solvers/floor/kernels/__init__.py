"""The compiled core. `records.py` describes the arrays; docs/design.md describes the method."""
