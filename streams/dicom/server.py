"""Listens for C-ECHO, MPPS and C-STORE. No data set gets past this file."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from io import BytesIO
from typing import Any, Protocol, TypeVar, cast

from pydicom.dataset import Dataset
from pydicom.uid import UID
from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, AllStoragePresentationContexts, build_context, evt
from pynetdicom.dimse_primitives import C_STORE, N_CREATE, N_SET
from pynetdicom.presentation import PresentationContext

from schemas.rejection import Rejection
from streams.dicom.guards import LARGEST_PDU, Server, guard, silence_libraries
from streams.dicom.images import Image, read_image
from streams.dicom.mpps import Begun, Ended, read_change, read_creation
from streams.dicom.statuses import Service, status_of

log = logging.getLogger(__name__)

MAX_ASSOCIATIONS = 32
_VERIFICATION, _MPPS = "1.2.840.10008.1.1", "1.2.840.10008.3.1.2.3.3"
_CLASSES = {_VERIFICATION, _MPPS} | {c.abstract_syntax for c in AllStoragePresentationContexts}
# Pixels may be compressed in any way. A deflated header would have to be inflated with them.
_SYNTAXES = {each for each in ALL_TRANSFER_SYNTAXES if "Deflate" not in UID(each).name}
_CALLER_NOT_RECOGNISED, _TOO_MANY = (1, 1, 3), (2, 3, 2)
_ANSWER_SECONDS = 60
_IDLE_TIMEOUTS = 20
"""A scanner may hold its association open between series."""

T = TypeVar("T")
Request = Begun | Ended | Image


class Receiver(Protocol):
    """Its coroutines run on the event loop."""

    def hears(self, peer: str) -> bool: ...

    async def admits(self, caller: str) -> bool: ...

    async def take(self, request: Request | Rejection, caller: str) -> Rejection | None:
        """Gives the refusal or warning to answer with. One comes in if reading has failed."""


@asynccontextmanager
async def listen(host: str, port: int, receiver: Receiver, seconds: float) -> AsyncIterator[int]:
    """Yields the port. `seconds` bounds the wait for an association request, and for a packet."""
    silence_libraries()
    entity = AE("SLOTWISE")
    entity.add_supported_context(_VERIFICATION)
    entity.maximum_pdu_size = LARGEST_PDU // 4
    entity.maximum_associations = 10_000  # It would count silent connections too.
    entity.acse_timeout, entity.network_timeout = seconds, seconds * _IDLE_TIMEOUTS
    server = entity.make_server((host, port), server_class=Server)
    assert isinstance(server, Server)
    server.hears = receiver.hears
    _Handlers(server, receiver, seconds)
    threading.Thread(target=server.serve_forever, args=(0.2,), name="dicom", daemon=True).start()
    try:
        yield server.server_address[1]
    finally:
        await asyncio.to_thread(server.shutdown)


class _Handlers:
    """They run on a thread for each association."""

    def __init__(self, server: Server, receiver: Receiver, seconds: float) -> None:
        self._server, self._receiver = server, receiver
        self._loop = asyncio.get_running_loop()
        server.bind(evt.EVT_CONN_OPEN, lambda event: guard(event.assoc, server, seconds))
        server.bind(evt.EVT_REQUESTED, self._negotiate)
        server.bind(evt.EVT_N_CREATE, self._create)
        server.bind(evt.EVT_N_SET, self._set)
        server.bind(evt.EVT_C_STORE, self._store)

    def _negotiate(self, event: evt.Event) -> None:
        association, request = event.assoc, event.assoc.requestor.primitive
        assert request is not None
        caller, address = request.calling_ae_title.strip(), association.requestor.address
        association.acceptor.supported_contexts = []  # Should anything below fail.
        if not self._on_loop(self._receiver.admits(caller)):
            cure = "give it as a resource's ae_title, or with --dicom-allow"
            log.warning("%r at %s is not allowed to connect; %s", caller, address, cure)
            association.acse.send_reject(*_CALLER_NOT_RECOGNISED)
        elif sum(a.is_established for a in self._server.active_associations) >= MAX_ASSOCIATIONS:
            log.warning("%r must try again: %d associations are open", caller, MAX_ASSOCIATIONS)
            association.acse.send_reject(*_TOO_MANY)
        else:
            proposed = request.presentation_context_definition_list
            association.acceptor.supported_contexts = _supported(proposed)
            return
        association.kill()  # Returns once the rejection is on its way.

    def _create(self, event: evt.Event) -> tuple[Dataset, Dataset | None]:
        uid = cast(N_CREATE, event.request).AffectedSOPInstanceUID
        begun = _read(lambda: read_creation(event.attribute_list, uid, _caller(event)))
        status, attributes = self._answer("create", begun, event), None
        if isinstance(begun, Begun) and not uid:
            # pynetdicom looks in one place after a success, and in the other after a warning.
            status.AffectedSOPInstanceUID = begun.uid
            if status.Status == 0:
                attributes = Dataset()
                attributes.AffectedSOPInstanceUID = begun.uid
        return status, attributes

    def _set(self, event: evt.Event) -> tuple[Dataset, None]:
        uid = str(cast(N_SET, event.request).RequestedSOPInstanceUID)
        ended = _read(lambda: read_change(event.modification_list, uid))
        return self._answer("set", ended, event), None

    def _store(self, event: evt.Event) -> Dataset:
        kind, syntax = event.context.abstract_syntax, event.context.transfer_syntax
        encoded = cast(C_STORE, event.request).DataSet or BytesIO()
        with encoded:  # Closing it frees the pixels at once.
            image = _read(lambda: read_image(kind, encoded, syntax))
        return status_of("store", None) if image is None else self._answer("store", image, event)

    def _answer(self, service: Service, request: Request | Rejection, event: evt.Event) -> Dataset:
        return status_of(service, self._on_loop(self._receiver.take(request, _caller(event))))

    def _on_loop(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(_ANSWER_SECONDS)


def _caller(event: evt.Event) -> str:
    return event.assoc.requestor.ae_title.strip()


def _read(reading: Callable[[], T]) -> T | Rejection:
    try:
        return reading()
    except Rejection as refusal:
        return Rejection(refusal.reason, refusal.detail)  # Without the frames that hold the data.
    except Exception as error:  # pydicom raises many kinds, and their texts quote values.
        return Rejection("invalid_dicom", f"the data set is damaged ({type(error).__name__})")


def _supported(proposed: list[PresentationContext]) -> list[PresentationContext]:
    """Every kind of image is taken, so that a scanner that sends whole studies sees no failure."""
    syntaxes: dict[UID, list[str]] = {}
    for context in proposed:
        if context.abstract_syntax is not None and context.abstract_syntax in _CLASSES:
            usable = (each for each in context.transfer_syntax if each in _SYNTAXES)
            syntaxes.setdefault(context.abstract_syntax, []).extend(usable)
    return [build_context(kind, [*dict.fromkeys(each)]) for kind, each in syntaxes.items() if each]
