"""What Prometheus sees. No label holds a case id, or any text that an event is free to choose."""
