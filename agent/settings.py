"""How a process is set up. Light to import, since `--help` shows the defaults."""

from dataclasses import dataclass, field
from pathlib import Path

from agent.integrations.feeds.settings import FeedSettings
from agent.service.settings import ServiceSettings
from agent.web.access.settings import AccessSettings
from streams.kafka.security import KafkaSecurity


@dataclass(frozen=True, kw_only=True)
class Settings(ServiceSettings):
    """All that `bootstrap` wires together: the service, its transport and its listeners."""

    data: Path = Path("slotwise-data")
    kafka: str | None = None
    """Bootstrap servers. When set, `data` is not used."""
    kafka_security: KafkaSecurity = field(default_factory=KafkaSecurity)
    topic_prefix: str = "slotwise"
    partitions: int = 12
    replication: int | None = None
    host: str = "127.0.0.1"
    port: int = 8080
    """0 takes any free port."""
    access: AccessSettings = field(default_factory=AccessSettings)
    feeds: FeedSettings = field(default_factory=FeedSettings)
