"""All that depends on pynetdicom's insides: bounds on what a peer can cost, and silent logs.

As it comes, it waits for ever inside a packet, believes any length, and keeps each whole object.
"""

import logging
import socket
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from socketserver import BaseServer
from typing import Any

import pydicom.config
from pynetdicom import _config, evt
from pynetdicom.association import Association
from pynetdicom.dimse_messages import DIMSEMessage
from pynetdicom.transport import ThreadedAssociationServer

log = logging.getLogger(__name__)

LARGEST_PDU = 2**20
LARGEST_HEADER = 8 * 2**20
MAX_UNNAMED = 16
"""Connections that have not yet said who they are."""


def silence_libraries() -> None:
    """Their logs and warnings quote values, and so names."""
    _config.LOG_HANDLER_LEVEL = "none"
    pydicom.config.settings.reading_validation_mode = pydicom.config.IGNORE
    warnings.filterwarnings("ignore", module=r"(pydicom|pynetdicom)(\.|$)")
    for name in ("pydicom", "pynetdicom"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False


class Server(ThreadedAssociationServer):
    request_queue_size = 64
    hears: Callable[[str], bool]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.hears(client_address[0])

    def service_actions(self) -> None:
        """Left out: a full garbage collection twice a minute, which would stall a repair."""

    def shutdown(self) -> None:
        BaseServer.shutdown(self)
        self.server_close()
        for association in self.active_associations:
            hang_up(association)


def guard(association: Association, server: Server, seconds: float) -> None:
    """Call it as a connection opens, before anything is read."""
    unnamed = [each for each in server.active_associations if _is_unnamed(each)]
    for oldest in unnamed[: max(0, len(unnamed) + 1 - MAX_UNNAMED)]:
        hang_up(oldest)
    line: Any = association.dul.socket
    line.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    line.recv = _BoundedReader(line.socket, seconds, association.requestor.address)
    association.bind(evt.EVT_PDU_RECV, _keep_only_the_head)
    association.bind(evt.EVT_CONN_CLOSE, _stop_waiting)
    association.daemon = True


def hang_up(association: Association) -> None:
    with suppress(OSError, AttributeError):  # It has closed already.
        association.dul.socket.socket.shutdown(socket.SHUT_RDWR)  # type: ignore[union-attr]


def _is_unnamed(association: Association) -> bool:
    return association.requestor.primitive is None and association.dul.is_alive()


def _stop_waiting(event: evt.Event) -> None:
    """Or the thread of a connection that never asked for an association lives out its time-out."""
    if event.assoc.requestor.primitive is None:
        event.assoc.dul.to_user_queue.put(None)  # type: ignore[arg-type]


class _BoundedReader:
    def __init__(self, line: socket.socket, seconds: float, peer: str) -> None:
        self._line, self._seconds, self._peer = line, seconds, peer

    def __call__(self, size: int) -> bytearray:
        """pynetdicom closes the connection on an `OSError`."""
        if size > LARGEST_PDU:
            log.warning("%s was cut off: it announced a packet of %d bytes", self._peer, size)
            raise ConnectionError
        data, deadline = bytearray(), time.monotonic() + self._seconds
        try:
            while len(data) < size:
                self._line.settimeout(max(deadline - time.monotonic(), 0.001))
                if not (chunk := self._line.recv(size - len(data))):
                    break
                data += chunk
        except TimeoutError:
            log.warning("%s was cut off: a packet took over %g s", self._peer, self._seconds)
            raise
        self._line.settimeout(self._seconds)
        return data


class _Head(BytesIO):
    """Drops what comes after the largest header: that can only be pixels."""

    def write(self, data: Any, /) -> int:
        return super().write(data[: max(0, LARGEST_HEADER - self.tell())])


def _keep_only_the_head(event: evt.Event) -> None:
    if event.assoc.dimse.message is None:
        event.assoc.dimse.message = message = DIMSEMessage()
        message.data_set, message.encoded_command_set = _Head(), _Head()
