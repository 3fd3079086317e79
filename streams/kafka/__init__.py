"""Events in and plans out over Apache Kafka."""
