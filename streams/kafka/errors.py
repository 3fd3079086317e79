"""How the Kafka transport and client fail. Each message is written for an operator."""

from streams.transport import CommitTooLarge

NOT_CONNECTED = "Kafka is not connected"
NEW_PREFIX_ADVICE = "use a new --topic-prefix, and send the day's events again"


class KafkaFailure(Exception):
    """Work cannot go on, and trying again will not help until someone acts."""


class KafkaUnavailable(KafkaFailure, ConnectionError):
    """No broker answered, or none acknowledged a write, in time."""


class KafkaCommitTooLarge(KafkaFailure, CommitTooLarge):
    """A snapshot or a plan is over the size limit."""
