"""All that depends on pynetdicom's internals: limits on what a peer can cost, and silent logs.

By default pynetdicom waits for ever inside a PDU, trusts any length, and buffers whole objects.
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

MAX_PDU_BYTES = 2**20
MAX_HEADER_BYTES = 8 * 2**20
MAX_UNASSOCIATED = 16
"""The most connections that may be open without having requested an association."""


def silence_libraries() -> None:
    """Their logs and warnings quote values, and so names."""
    _config.LOG_HANDLER_LEVEL = "none"
    pydicom.config.settings.reading_validation_mode = pydicom.config.IGNORE
    warnings.filterwarnings("ignore", module=r"(pydicom|pynetdicom)(\.|$)")
    for name in ("pydicom", "pynetdicom"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False


class DicomServer(ThreadedAssociationServer):
    """pynetdicom's server, with an allow-list and a shutdown that closes open associations."""

    request_queue_size = 64
    allows_peer: Callable[[str], bool]

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.allows_peer(client_address[0])

    def service_actions(self) -> None:
        """Left out: a full garbage collection twice a minute, which would stall a repair."""

    def shutdown(self) -> None:
        BaseServer.shutdown(self)
        self.server_close()
        for association in self.active_associations:
            disconnect(association)


def apply_limits(association: Association, server: DicomServer, seconds: float) -> None:
    """Call it as a connection opens, before anything is read."""
    unassociated = [each for each in server.active_associations if _is_unassociated(each)]
    for oldest in unassociated[: max(0, len(unassociated) + 1 - MAX_UNASSOCIATED)]:
        disconnect(oldest)
    connection: Any = association.dul.socket
    connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.recv = _BoundedReader(connection.socket, seconds, association.requestor.address)
    association.bind(evt.EVT_PDU_RECV, _truncate_to_header)
    association.bind(evt.EVT_CONN_CLOSE, _stop_waiting)
    association.daemon = True


def disconnect(association: Association) -> None:
    with suppress(OSError, AttributeError):  # It has closed already.
        association.dul.socket.socket.shutdown(socket.SHUT_RDWR)  # type: ignore[union-attr]


def _is_unassociated(association: Association) -> bool:
    return association.requestor.primitive is None and association.dul.is_alive()


def _stop_waiting(event: evt.Event) -> None:
    """Ends the thread of a connection that closed before it requested an association.

    The thread would otherwise wait for its whole time-out.
    """
    if event.assoc.requestor.primitive is None:
        event.assoc.dul.to_user_queue.put(None)  # type: ignore[arg-type]


class _BoundedReader:
    def __init__(self, connection: socket.socket, seconds: float, peer: str) -> None:
        self._connection, self._seconds, self._peer = connection, seconds, peer

    def __call__(self, size: int) -> bytearray:
        """pynetdicom closes the connection on an `OSError`."""
        if size > MAX_PDU_BYTES:
            log.warning("%s was cut off: it announced a packet of %d bytes", self._peer, size)
            raise ConnectionError
        data, deadline = bytearray(), time.monotonic() + self._seconds
        try:
            while len(data) < size:
                self._connection.settimeout(max(deadline - time.monotonic(), 0.001))
                if not (chunk := self._connection.recv(size - len(data))):
                    break
                data += chunk
        except TimeoutError:
            log.warning("%s was cut off: a packet took over %g s", self._peer, self._seconds)
            raise
        self._connection.settimeout(self._seconds)
        return data


class _HeaderBuffer(BytesIO):
    """Drops what comes after the largest header: that can only be pixels."""

    def write(self, data: Any, /) -> int:
        return super().write(data[: max(0, MAX_HEADER_BYTES - self.tell())])


def _truncate_to_header(event: evt.Event) -> None:
    if event.assoc.dimse.message is None:
        event.assoc.dimse.message = message = DIMSEMessage()
        message.data_set, message.encoded_command_set = _HeaderBuffer(), _HeaderBuffer()
