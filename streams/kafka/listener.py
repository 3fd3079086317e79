"""Asks a broker's listener what it expects, since the libraries only say that they timed out.

One SASL handshake, which carries no credential, tells it all: whether TLS is spoken and the
certificates are accepted, whether SASL is wanted, and with which mechanisms.
"""

import re
import socket
import ssl
import struct
from contextlib import ExitStack, suppress

from streams.kafka.security import KafkaSecurity

_SECONDS = 2.0
_SASL_HANDSHAKE = struct.pack(">hhih8s", 17, 1, 0, 8, b"slotwise")
_ERROR_CODE = slice(8, 10)  # After the answer's size and its correlation id.
_ACCEPTED, _OTHER_MECHANISM, _NO_SASL_HERE = (struct.pack(">h", code) for code in (0, 33, 34))
_TLS_ALERT = b"\x15\x03"


def mismatch(host: str, port: int, security: KafkaSecurity) -> str | None:
    """Why this listener will never take these settings. None if it may, or does not answer."""
    try:
        answer = _handshake(host, port, security.tls, security.sasl_mechanism)
    except ssl.SSLCertVerificationError as error:
        cure = "give its authority with --kafka-ca, and use a name that it is made out to"
        return f"its certificate is not trusted ({error.verify_message}); {cure}"
    except (ssl.SSLError, ConnectionResetError, BrokenPipeError) as error:
        return _tls_mismatch(host, port, security, error) if security.uses_tls else None
    except (OSError, UnicodeError):
        return None
    return _sasl_mismatch(answer, security)


def _tls_mismatch(host: str, port: int, security: KafkaSecurity, error: OSError) -> str | None:
    if re.search("ALERT_.*(CERTIFICATE|UNKNOWN_CA)", getattr(error, "reason", None) or ""):
        if security.cert:
            return f"it does not accept the client certificate {security.cert}"
        return "it wants a client certificate; give --kafka-cert and --kafka-key"
    with suppress(OSError):
        answer = _handshake(host, port, None, security.sasl_mechanism)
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
    if code == _NO_SASL_HERE:
        return "it does not use SASL on this port; leave out --kafka-user and the password"
    if code == _OTHER_MECHANISM:
        offered = b", ".join(re.findall(rb"[A-Z][A-Z0-9_-]+", answer[_ERROR_CODE.stop :])).decode()
        return f"it offers {offered}, and not {security.sasl_mechanism}; set --kafka-mechanism"
    return None


def _handshake(host: str, port: int, tls: ssl.SSLContext | None, mechanism: str) -> bytes:
    request = _SASL_HANDSHAKE + struct.pack(">h", len(mechanism)) + mechanism.encode()
    with ExitStack() as stack:
        line = stack.enter_context(socket.create_connection((host, port), _SECONDS))
        if tls:
            line = stack.enter_context(tls.wrap_socket(line, server_hostname=host.rstrip(".")))
        with suppress(ssl.SSLEOFError, ConnectionError):  # Its alert may still be there to read.
            line.sendall(struct.pack(">i", len(request)) + request)
        answer = line.recv(4096)
        # A broker may write the four bytes of the size by themselves.
        return answer + line.recv(4096) if len(answer) == 4 else answer
