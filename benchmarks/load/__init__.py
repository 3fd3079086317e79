"""Throughput, latency, takeover and growth of `slotwise run` on a real broker."""
