from tests.support.broker import broker, kafka

__all__ = ["broker", "kafka"]
