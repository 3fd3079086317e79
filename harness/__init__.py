"""What the tests and the benchmarks both use, so that neither imports the other. Not shipped."""
