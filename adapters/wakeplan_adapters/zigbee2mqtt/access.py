"""Where the broker is and how to get in, checked before anything connects."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from urllib.parse import urlsplit

from wakeplan.errors import InputError
from wakeplan.formats.schema import at
from wakeplan.formats.text import read_text, shown_path

PASSWORD_VARIABLE = "WAKEPLAN_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MOST_BYTES = 65_535


@dataclass(frozen=True, slots=True)
class Access:
    host: str
    port: int
    user: str | None
    password: bytes | None = field(repr=False)
    tls: ssl.SSLContext | None

    @property
    def place(self) -> str:
        return f"the broker at {self.host} port {self.port}"


def access_from(
    url: str,
    user: str | None,
    password_file: Path | None,
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
) -> Access:
    scheme, host, port = _address(url)
    password = _password(password_file)
    if password is not None and not user:
        raise InputError(f"a password, in --password-file or {PASSWORD_VARIABLE}, needs --user")
    if scheme == "mqtt" and (ca_file or cert_file or key_file):
        raise InputError("--ca-file, --cert-file and --key-file need a --broker with mqtts://")
    tls = _tls(ca_file, cert_file, key_file) if scheme == "mqtts" else None
    return Access(host, port, user or None, password, tls)


def _address(url: str) -> tuple[str, str, int]:
    """No error repeats the address, for it may hold a password."""
    if "@" in url:
        raise InputError(
            "--broker: other users can read a command line, so give the login with --user, "
            f"and --password-file or {PASSWORD_VARIABLE}"
        )
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        if parts.scheme in _PORTS and parts.hostname and parts.path in ("", "/"):
            parts.hostname.encode("idna")
            return parts.scheme, parts.hostname, parts.port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise InputError("--broker: write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")


def _password(path: Path | None) -> bytes | None:
    if path is None:
        password = os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
    else:
        with at(f"--password-file {shown_path(path)}"):
            password = read_text(path, lambda _: None).strip("\n").encode()
            if b"\n" in password:
                raise InputError("holds several lines, and should hold only the password")
    if len(password) > _MOST_BYTES:
        raise InputError(f"the password is longer than MQTT's limit of {_MOST_BYTES:,} bytes")
    return password or None


def _tls(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    if key_file and not cert_file:
        raise InputError("--key-file needs --cert-file")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cause = _cause(error, "not a certificate in PEM form")
        raise InputError(f"--ca-file {shown_path(ca_file or '')}: {cause}") from None
    try:
        if cert_file:
            context.load_cert_chain(cert_file, key_file, _refuse_passphrase)
    except OSError as error:
        files = " and ".join(shown_path(path) for path in (cert_file, key_file) if path)
        cause = _cause(error, "not a certificate and its key in PEM form")
        raise InputError(f"{files}: {cause}; check --cert-file and --key-file") from None
    return context


def _cause(error: OSError, if_malformed: str) -> str:
    return if_malformed if isinstance(error, ssl.SSLError) else f"cannot read: {error.strerror}"


def _refuse_passphrase() -> NoReturn:
    raise InputError("the client's key has a passphrase; save it without one, with `openssl pkey`")
