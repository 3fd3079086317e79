"""The public formats, described for machines. `python -m agent.specs docs/schemas` writes them."""
