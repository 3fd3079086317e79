"""Whether the service may listen where it is asked to, and with which certificate."""

import asyncio
import ipaddress
import socket
import ssl

from agent.service.errors import ServiceError
from agent.web.access.settings import HOW_TO_MAKE_A_TOKEN, AccessSettings
from streams.secrets import CredentialError, present_certificate


async def addresses_to_bind(host: str, access: AccessSettings) -> list[str]:
    """What `host` stands for. It is looked up once, so that what is bound is what was checked."""
    found = await asyncio.get_running_loop().getaddrinfo(
        host or None, 0, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
    )
    addresses = list(dict.fromkeys(str(address[0]) for *_, address in found))
    if not access.is_guarded and not all(map(is_loopback, addresses)):
        raise ServiceError(
            f"other machines could reach {host}, so it needs a token: give --operator-token-file "
            f"or set SLOTWISE_OPERATOR_TOKEN ({HOW_TO_MAKE_A_TOKEN})"
        )
    return addresses


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def server_context(access: AccessSettings) -> ssl.SSLContext | None:
    """None for plain HTTP."""
    if access.tls_cert is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        present_certificate(context, access.tls_cert, access.tls_key)
    except CredentialError as error:
        raise ServiceError(str(error)) from None
    return context
