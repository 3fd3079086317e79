"""Which addresses may connect. Neither MLLP nor DICOM has a sign-in of its own."""

import logging
from ipaddress import IPv6Address, ip_address

from agent.integrations.feeds.metrics import FeedMetrics, Link
from agent.integrations.feeds.settings import FeedSettings

log = logging.getLogger(__name__)


class AllowList:
    def __init__(self, link: Link, links: FeedSettings, metrics: FeedMetrics) -> None:
        self._link, self._networks, self._metrics = link, links.peers, metrics
        self._last_turned_away = ""

    def opens_for(self, peer: str) -> bool:
        address = ip_address(peer)
        if isinstance(address, IPv6Address):
            address = address.ipv4_mapped or address
        if not self._networks or any(address in network for network in self._networks):
            return True
        self._metrics.count(self._link, "refused")
        if peer != self._last_turned_away:  # A sender tries again and again.
            log.warning("%s was turned away from %s: see --link-allow", peer, self._link.upper())
        self._last_turned_away = peer
        return False
