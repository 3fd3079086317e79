"""Asks a broker's listener what it expects, since the libraries only say that they timed out.

One SASL handshake, which carries no credential, tells most of it: whether TLS is spoken and the
certificates are accepted, whether SASL is wanted, and with which mechanisms. Only
then, and only in the way that was asked for, is the password tried, once.
"""

import re
import socket
import ssl
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from kafka.net.sasl import get_sasl_mechanism

from streams.kafka.security import KafkaSecurity

_CONNECT_SECONDS = 2.0
_ANSWER_SECONDS = 5.0
_SASL_HANDSHAKE = struct.pack(">hhih8s", 17, 1, 0, 8, b"slotwise")
_SASL_AUTHENTICATE = struct.pack(">hhih8s", 36, 0, 0, 8, b"slotwise")
_ERROR_CODE = slice(8, 10)  # After the answer's size and its correlation id.
_ACCEPTED, _OTHER_MECHANISM, _NO_SASL_HERE = (struct.pack(">h", code) for code in (0, 33, 34))
_WRONG_PASSWORD = struct.pack(">h", 58)
_TLS_ALERT = b"\x15\x03"


def security_mismatch(host: str, port: int, security: KafkaSecurity) -> str | None:
    """Why this listener will never take these settings. None if it may, or does not answer."""
    try:
        with _connected(host, port, security.tls) as connection:
            answer = _handshake(connection, security.sasl_mechanism)
            if security.uses_sasl and answer[_ERROR_CODE] == _ACCEPTED:
                answer = _authenticate(connection, security)
    except ssl.SSLCertVerificationError as error:
        advice = "give its authority with --kafka-ca, and use a name that it is made out to"
        return f"its certificate is not trusted ({error.verify_message}); {advice}"
    except (ssl.SSLError, ConnectionResetError, BrokenPipeError) as error:
        return _tls_mismatch(host, port, security, error) if security.uses_tls else None
    except (OSError, ValueError, KeyError, struct.error):
        return None
    return _sasl_mismatch(answer, security)


def _tls_mismatch(host: str, port: int, security: KafkaSecurity, error: OSError) -> str | None:
    if re.search("ALERT_.*(CERTIFICATE|UNKNOWN_CA)", getattr(error, "reason", None) or ""):
        if security.cert:
            return f"it does not accept the client certificate {security.cert}"
        return "it wants a client certificate; give --kafka-cert and --kafka-key"
    with suppress(OSError), _connected(host, port, None) as connection:
        answer = _handshake(connection, security.sasl_mechanism)
        if answer[_ERROR_CODE] in (_ACCEPTED, _OTHER_MECHANISM, _NO_SASL_HERE):
            return "it does not use TLS on this port; use its TLS port, or set --kafka-protocol"
    return None


def _sasl_mismatch(answer: bytes, security: KafkaSecurity) -> str | None:
    code = answer[_ERROR_CODE]
    if answer.startswith(_TLS_ALERT):
        return "it uses TLS on this port; give --kafka-ca, or --kafka-protocol SSL or SASL_SSL"
    if not security.uses_sasl:
        wanted = code in (_ACCEPTED, _OTHER_MECHANISM)
        return "it wants SASL; give --kafka-user and a password" if wanted else None
    if code == _WRONG_PASSWORD:
        who = f"{security.user!r} ({security.sasl_mechanism})"
        return f"it refused the user {who}: the name or the password is wrong"
    if code == _NO_SASL_HERE:
        return "it does not use SASL on this port; leave out --kafka-user and the password"
    if code == _OTHER_MECHANISM:
        offered = b", ".join(re.findall(rb"[A-Z][A-Z0-9_-]+", answer[_ERROR_CODE.stop :])).decode()
        return f"it offers {offered}, and not {security.sasl_mechanism}; set --kafka-mechanism"
    return None


@contextmanager
def _connected(host: str, port: int, tls: ssl.SSLContext | None) -> Iterator[socket.socket]:
    with ExitStack() as stack:
        connection = stack.enter_context(socket.create_connection((host, port), _CONNECT_SECONDS))
        connection.settimeout(_ANSWER_SECONDS)
        if tls:
            connection = stack.enter_context(
                tls.wrap_socket(connection, server_hostname=host.rstrip("."))
            )
        yield connection


def _handshake(connection: socket.socket, mechanism: str) -> bytes:
    return _request(
        connection, _SASL_HANDSHAKE + struct.pack(">h", len(mechanism)) + mechanism.encode()
    )


def _authenticate(connection: socket.socket, security: KafkaSecurity) -> bytes:
    """The last answer. Left to themselves, the libraries try until the account is locked."""
    mechanism = get_sasl_mechanism(security.sasl_mechanism)(
        sasl_mechanism=security.sasl_mechanism,
        sasl_plain_username=security.user,
        sasl_plain_password=security.password,
    )
    while True:
        auth_bytes = mechanism.auth_bytes()
        answer = _request(
            connection, _SASL_AUTHENTICATE + struct.pack(">i", len(auth_bytes)) + auth_bytes
        )
        if answer[_ERROR_CODE] != _ACCEPTED:
            return answer
        (message_length,) = struct.unpack_from(">h", answer, _ERROR_CODE.stop)
        mechanism.receive(answer[_ERROR_CODE.stop + 2 + max(0, message_length) + 4 :])
        if mechanism.is_done():
            return answer


def _request(connection: socket.socket, request: bytes) -> bytes:
    with suppress(ssl.SSLEOFError, ConnectionError):  # Its alert may still be there to read.
        connection.sendall(struct.pack(">i", len(request)) + request)
    answer = connection.recv(4096)
    # A broker may write the four bytes of the size by themselves.
    return answer + connection.recv(4096) if len(answer) == 4 else answer
