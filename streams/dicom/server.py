"""Listens for C-ECHO, MPPS and C-STORE. Handlers get parsed requests, never a data set."""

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
from streams.dicom.guards import MAX_PDU_BYTES, DicomServer, apply_limits, silence_libraries
from streams.dicom.images import ImageHeader, read_image
from streams.dicom.mpps import MppsCreate, MppsSet, read_n_create, read_n_set
from streams.dicom.statuses import DimseService, status_of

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
DicomRequest = MppsCreate | MppsSet | ImageHeader


class DicomHandler(Protocol):
    """Decides who may connect, and handles their requests. Its coroutines run on the event loop."""

    def allows_peer(self, peer: str) -> bool: ...

    async def allows_ae_title(self, calling_ae_title: str) -> bool: ...

    async def handle(
        self, request: DicomRequest | Rejection, calling_ae_title: str
    ) -> Rejection | None:
        """Returns the failure or warning to answer with, or None for success.

        `request` is a `Rejection` if the data set could not be read.
        """


@asynccontextmanager
async def listen(host: str, port: int, handler: DicomHandler, seconds: float) -> AsyncIterator[int]:
    """Yields the port. `seconds` bounds the wait for an association request, and for a packet."""
    silence_libraries()
    entity = AE("SLOTWISE")
    entity.add_supported_context(_VERIFICATION)
    entity.maximum_pdu_size = MAX_PDU_BYTES // 4
    entity.maximum_associations = 10_000  # It would count silent connections too.
    entity.acse_timeout, entity.network_timeout = seconds, seconds * _IDLE_TIMEOUTS
    server = entity.make_server((host, port), server_class=DicomServer)
    assert isinstance(server, DicomServer)
    server.allows_peer = handler.allows_peer
    _EventBindings(server, handler, seconds)
    threading.Thread(target=server.serve_forever, args=(0.2,), name="dicom", daemon=True).start()
    try:
        yield server.server_address[1]
    finally:
        await asyncio.to_thread(server.shutdown)


class _EventBindings:
    """The callbacks for pynetdicom's events. They run on each association's own thread."""

    def __init__(self, server: DicomServer, handler: DicomHandler, seconds: float) -> None:
        self._server, self._handler = server, handler
        self._loop = asyncio.get_running_loop()
        server.bind(evt.EVT_CONN_OPEN, lambda event: apply_limits(event.assoc, server, seconds))
        server.bind(evt.EVT_REQUESTED, self._negotiate)
        server.bind(evt.EVT_N_CREATE, self._create)
        server.bind(evt.EVT_N_SET, self._set)
        server.bind(evt.EVT_C_STORE, self._store)

    def _negotiate(self, event: evt.Event) -> None:
        association, request = event.assoc, event.assoc.requestor.primitive
        assert request is not None
        calling_ae_title, address = request.calling_ae_title.strip(), association.requestor.address
        association.acceptor.supported_contexts = []  # Should anything below fail.
        if not self._on_loop(self._handler.allows_ae_title(calling_ae_title)):
            advice = "give it as a resource's ae_title, or with --dicom-allow"
            log.warning("%r at %s is not allowed to connect; %s", calling_ae_title, address, advice)
            association.acse.send_reject(*_CALLER_NOT_RECOGNISED)
        elif sum(a.is_established for a in self._server.active_associations) >= MAX_ASSOCIATIONS:
            log.warning(
                "%r must try again: %d associations are open", calling_ae_title, MAX_ASSOCIATIONS
            )
            association.acse.send_reject(*_TOO_MANY)
        else:
            proposed = request.presentation_context_definition_list
            association.acceptor.supported_contexts = _supported(proposed)
            return
        association.kill()  # Returns once the rejection is on its way.

    def _create(self, event: evt.Event) -> tuple[Dataset, Dataset | None]:
        uid = cast(N_CREATE, event.request).AffectedSOPInstanceUID
        create = _read(lambda: read_n_create(event.attribute_list, uid, _caller(event)))
        status, attributes = self._answer("create", create, event), None
        if isinstance(create, MppsCreate) and not uid:
            # pynetdicom looks in one place after a success, and in the other after a warning.
            status.AffectedSOPInstanceUID = create.uid
            if status.Status == 0:
                attributes = Dataset()
                attributes.AffectedSOPInstanceUID = create.uid
        return status, attributes

    def _set(self, event: evt.Event) -> tuple[Dataset, None]:
        uid = str(cast(N_SET, event.request).RequestedSOPInstanceUID)
        update = _read(lambda: read_n_set(event.modification_list, uid))
        return self._answer("set", update, event), None

    def _store(self, event: evt.Event) -> Dataset:
        kind, syntax = event.context.abstract_syntax, event.context.transfer_syntax
        encoded = cast(C_STORE, event.request).DataSet or BytesIO()
        with encoded:  # Closing it frees the pixels at once.
            image = _read(lambda: read_image(kind, encoded, syntax))
        return status_of("store", None) if image is None else self._answer("store", image, event)

    def _answer(
        self, service: DimseService, request: DicomRequest | Rejection, event: evt.Event
    ) -> Dataset:
        return status_of(service, self._on_loop(self._handler.handle(request, _caller(event))))

    def _on_loop(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(_ANSWER_SECONDS)


def _caller(event: evt.Event) -> str:
    return event.assoc.requestor.ae_title.strip()


def _read(reading: Callable[[], T]) -> T | Rejection:
    try:
        return reading()
    except Rejection as rejection:
        return Rejection(
            rejection.reason, rejection.detail
        )  # Without the frames that hold the data.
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
