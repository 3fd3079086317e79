"""Which addresses may connect. Neither MLLP nor DICOM has a sign-in of its own."""

import logging
from ipaddress import IPv6Address, ip_address

from agent.integrations.feeds.metrics import FeedMetrics, FeedName
from agent.integrations.feeds.settings import FeedSettings

log = logging.getLogger(__name__)


class AllowList:
    """Decides by IP address who may connect to one feed, and counts and logs those refused."""

    def __init__(self, feed: FeedName, feeds: FeedSettings, metrics: FeedMetrics) -> None:
        self._feed, self._networks, self._metrics = feed, feeds.peers, metrics
        self._last_refused_peer = ""

    def allows(self, peer: str) -> bool:
        address = ip_address(peer)
        if isinstance(address, IPv6Address):
            address = address.ipv4_mapped or address
        if not self._networks or any(address in network for network in self._networks):
            return True
        self._metrics.count(self._feed, "refused")
        if peer != self._last_refused_peer:  # Log once, since a refused sender keeps retrying.
            log.warning("%s was turned away from %s: see --link-allow", peer, self._feed.upper())
        self._last_refused_peer = peer
        return False
