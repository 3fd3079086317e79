"""What the fault and load benchmarks share: a known stream, real workers, and an audit."""
