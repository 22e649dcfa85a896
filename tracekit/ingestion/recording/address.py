"""Where a server listens, and how to reach it."""

import socket
import ssl
from contextlib import ExitStack
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from ...core.errors import TracekitError
from ...core.record_options import ADDRESS_FORMS, PASSWORD_VARIABLE, RecordOptions

WAIT_SECONDS, _PROBE_SECONDS = 10, 5
_PORTS = {"redis": 6379, "valkey": 6379, "memcached": 11211}


@dataclass(frozen=True)
class Address:
    host: str
    """The path, for a Unix socket."""
    port: int | None
    user: str | None
    has_tls: bool

    def __str__(self) -> str:
        return self.host if self.port is None else f"{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def parse_address(text: str) -> Address:
    """No message repeats the text, which may hold a password."""
    scheme, mark, rest = text.partition("://")
    has_tls = scheme.lower() in (f"{name}s" for name in _PORTS)
    scheme = scheme.lower()[:-1] if has_tls else scheme.lower()
    if not mark or scheme not in (*_PORTS, "unix"):
        raise TracekitError(f"That is not the address of a server. Give {ADDRESS_FORMS}")
    user, at, place = rest.rpartition("@") if scheme != "unix" or "@" in rest.partition("/")[0] else ("", "", rest)
    if ":" in user or "password=" in rest.lower():
        raise TracekitError(f"Other users can see a password in the address. Put it in {PASSWORD_VARIABLE} instead.")
    try:
        parts = urlsplit(f"//{place}")
        host, port = (place, None) if scheme == "unix" else (parts.hostname, parts.port or _PORTS[scheme])
    except ValueError:
        host = port = None
    if not host:
        raise TracekitError(f"That address has no valid host and port. Give {ADDRESS_FORMS}")
    return Address(host, port, unquote(user) if at and user else None, has_tls)


def connect(address: Address, options: RecordOptions) -> socket.socket:
    context = _tls_context(options) if address.has_tls else None
    try:
        with ExitStack() as on_failure:
            if address.port is None:
                link = on_failure.enter_context(socket.socket(socket.AF_UNIX))
                link.settimeout(WAIT_SECONDS)
                link.connect(address.host)
            else:
                link = on_failure.enter_context(socket.create_connection((address.host, address.port), WAIT_SECONDS))
                # A recording sends nothing, so a peer that has vanished would otherwise pass for a quiet one.
                link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                for name in filter(lambda name: hasattr(socket, name), ("TCP_KEEPIDLE", "TCP_KEEPINTVL")):
                    link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _PROBE_SECONDS)
            link = context.wrap_socket(link, server_hostname=address.host) if context else link
            on_failure.pop_all()
            return link
    except ssl.SSLCertVerificationError as error:
        fix = "Give its authority's certificate with --cacert, and use the host name that it is for."
        raise TracekitError(f"The certificate of {address} is not trusted: {error.verify_message}. {fix}") from None
    except (OSError, UnicodeError) as error:
        fix = f"Check the address, and that the server is running{' and speaks TLS' if context else ''}."
        raise TracekitError(f"Cannot connect to {address}: {cause_of(error)}. {fix}") from None


def cause_of(error: Exception) -> str:
    return str(getattr(error, "reason", None) or getattr(error, "strerror", None) or error).rstrip(".")


def _tls_context(options: RecordOptions) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.cacert)
        if options.cert:
            context.load_cert_chain(options.cert, options.key)
    except OSError as error:
        raise TracekitError(f"Cannot read --cacert, --cert or --key: {cause_of(error)}. Give PEM files.") from None
    return context
