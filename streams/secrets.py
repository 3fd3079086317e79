"""Reads tokens, passwords and private keys, and keeps them out of logs and error messages."""

import codecs
import os
import ssl
from pathlib import Path

_MAX_FILE_BYTES = 65_536


class CredentialError(Exception):
    """A secret or a certificate cannot be used. The message never quotes a secret."""


class Secret(str):
    """Text that no `repr` shows, not even a library's of the settings that it was given."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "<secret>"


def read_secret(path: Path, option: str) -> Secret:
    """The file's text, less its last line ending.

    Errors name the option and not the path, which may be a secret given in the wrong place.
    """
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        why = (error.strerror or "unknown error").lower()
        raise CredentialError(f"{option}: the file cannot be read: {why}") from None
    if len(content) > _MAX_FILE_BYTES:
        raise CredentialError(f"{option}: the file is over {_MAX_FILE_BYTES >> 10} KiB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # PowerShell's `>`.
    try:
        return Secret(content.decode("utf-16" if wide else "utf-8-sig").rstrip("\r\n"))
    except UnicodeDecodeError:
        raise CredentialError(f"{option}: the file is not text; save it as UTF-8") from None


def client_context(authorities: Path | None) -> ssl.SSLContext:
    """Checks the server's certificate and name, against these authorities or the system's."""
    _refuse_pasted(authorities)
    try:
        return ssl.create_default_context(cafile=authorities)
    except OSError as error:
        why = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise CredentialError(f"cannot use {authorities} as the authority: {why}") from None


def present_certificate(context: ssl.SSLContext, certificate: Path, key: Path | None) -> None:
    """With no `key`, it is in the certificate's file."""

    def refuse_to_prompt() -> str:
        raise CredentialError(f"the key of {certificate} is encrypted; give one with no passphrase")

    _refuse_pasted(certificate, key)
    try:
        context.load_cert_chain(certificate, key, refuse_to_prompt)
    except ssl.SSLError as error:
        mismatched = error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED")
        why = "the key is another's" if mismatched else "it needs a PEM certificate and its key"
        raise CredentialError(f"cannot use the certificate {certificate}: {why}") from None
    except OSError as error:
        what = "the key of" if os.access(certificate, os.R_OK) and key else "the certificate"
        raise CredentialError(f"cannot read {what} {certificate}: {error.strerror}") from None


def _refuse_pasted(*paths: Path | None) -> None:
    """Other errors name the path, which would then be the key itself."""
    if any("-----BEGIN" in str(path) for path in paths):
        raise CredentialError("give the path of a certificate or key, and not what the file holds")
