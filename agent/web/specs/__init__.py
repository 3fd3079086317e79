"""The public formats, described for machines. docs/schemas/README.md says how to write them."""
