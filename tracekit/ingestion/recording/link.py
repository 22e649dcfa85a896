"""A connection to Redis, Valkey or memcached. It sends only commands that change nothing."""

import os
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import TracekitError
from ...core.record_options import PASSWORD_VARIABLE, RecordOptions
from ...core.server_statistics import Snapshot
from ...core.words import excerpt
from ...parsers.formats.key_value.statistics import snapshots_in
from .address import Address, cause_of, connect

_SETTINGS = ("maxmemory-samples", "lfu-*")
_LONGEST_REPLY = 16 << 20
CHUNK = 1 << 20


class RefusedError(TracekitError):
    """The server answered with an error."""


class Link:
    def __init__(self, link: socket.socket, address: Address) -> None:
        self.socket, self._address, self._unread = link, address, bytearray()
        self._password = os.environb.get(PASSWORD_VARIABLE.encode())

    def greet(self) -> None:
        """Finds out which server this is, before any password is sent."""
        self.socket.sendall(b"PING\r\n")
        reply = self._line()
        self.is_memcached = reply.startswith((b"ERROR", b"CLIENT_ERROR"))
        if not self.is_memcached and not reply.startswith((b"+", b"-")):
            raise TracekitError(
                f"{self._address} is not Redis, Valkey or memcached. Check the port, and whether it needs TLS."
            )
        if reply.startswith(b"-DENIED"):
            raise TracekitError(f"{self._address} is in protected mode. Record on its own host, or give it a password.")
        is_asked = reply.startswith((b"-NOAUTH", b"CLIENT_ERROR"))
        if is_asked and not self._password and not self._address.user:
            raise TracekitError(f"{self._address} needs a password. Put it in {PASSWORD_VARIABLE}.")
        if is_asked or (self._address.user and not self.is_memcached):
            self._log_in((self._address.user or "").encode(), self._password or b"")

    def _log_in(self, user: bytes, password: bytes) -> None:
        try:
            if self.is_memcached:  # It takes them as the value of a set, and stores nothing.
                self._tell(b"set auth 0 0 %d\r\n%s %s" % (len(user) + len(password) + 1, user, password), b"STORED")
            else:
                self._ask(b"AUTH", *([user] if user else []), password)
        except RefusedError:
            fix = f"Check {PASSWORD_VARIABLE}, and the user before the @ of the address."
            raise TracekitError(f"{self._address} refused the user or the password. {fix}") from None

    def snapshot(self) -> Snapshot | None:
        """None if the server does not give one. Its settings are often forbidden, and are then left out."""
        texts = []
        for asked in ("stats", "stats settings") if self.is_memcached else ("", *_SETTINGS):
            try:
                texts.append(self._stats(asked) if self.is_memcached else self._info(asked))
            except RefusedError:
                break
        return next(snapshots_in("\n".join(texts)), None)

    def _info(self, setting: str) -> str:
        if not setting:
            return "".join(self._ask(b"INFO", b"ALL"))
        words = self._ask(b"CONFIG", b"GET", setting.encode())
        return "\n".join(f"{name}:{value}" for name, value in zip(words[::2], words[1::2], strict=False))

    def _stats(self, command: str) -> str:
        lines = [self._tell(command.encode(), b"STAT ")]
        while lines[-1].startswith(b"STAT "):
            lines.append(self._line())
        return b"\n".join(lines).decode(errors="replace")

    def follow(self) -> bytes:
        """Starts the log. Returns what has come of it already."""
        try:
            if self.is_memcached:
                self._watch()
            else:
                self._ask(b"MONITOR")
        except RefusedError as error:
            if self.is_memcached:
                fix = "It needs version 1.5 or later, started without -W, and no proxy before it."
                raise TracekitError(f"{self._address} does not offer `watch`. {fix}") from None
            fix = "Give a user that may run it, as after `ACL SETUSER NAME +monitor +info`."
            raise TracekitError(f"{self._address} does not allow MONITOR: {error}. {fix}") from None
        return bytes(self._unread)

    def _watch(self) -> None:
        try:
            self._tell(b"watch fetchers mutations deletions", b"OK")
        except RefusedError:  # Before 1.6.20.
            self._tell(b"watch fetchers mutations", b"OK")

    def _tell(self, command: bytes, expected: bytes) -> bytes:
        self.socket.sendall(command + b"\r\n")
        if not (reply := self._line()).startswith(expected):
            raise RefusedError(excerpt(reply.decode(errors="replace")))
        return reply

    def _ask(self, *words: bytes) -> list[str]:
        self.socket.sendall(b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words))
        return self._reply()

    def _reply(self) -> list[str]:
        line = self._line()
        kind, rest = line[:1], line[1:].decode(errors="replace")
        if kind == b"-":
            raise RefusedError(excerpt(rest.partition(", with args")[0]))
        if kind == b"*" and rest.isdecimal():
            return [word for _ in range(int(rest)) for word in self._reply()]
        if kind != b"$" or not rest.isdecimal():
            return [rest]
        while len(self._unread) < int(rest) + 2:
            self._receive()
        return [self._taken(int(rest)).decode(errors="replace")]

    def _line(self) -> bytes:
        while b"\r\n" not in self._unread:
            self._receive()
        return self._taken(self._unread.index(b"\r\n"))

    def _taken(self, length: int) -> bytes:
        taken = bytes(self._unread[:length])
        del self._unread[: length + 2]
        return taken

    def _receive(self) -> None:
        if len(self._unread) > _LONGEST_REPLY:
            raise ConnectionError("its answer has no end")
        if not (more := self.socket.recv(CHUNK)):
            raise ConnectionError("it closed the connection")
        self._unread += more


@contextmanager
def linked(address: Address, options: RecordOptions) -> Iterator[Link]:
    with connect(address, options) as connection:
        try:
            (link := Link(connection, address)).greet()
            yield link
        except (ConnectionError, TimeoutError, ssl.SSLError) as error:
            fix = (
                "If it needs a client's certificate, give --cert and --key."
                if address.has_tls
                else "If it needs TLS, use rediss://."
            )
            raise TracekitError(
                f"{address} did not answer as Redis, Valkey or memcached does: {cause_of(error)}. {fix}"
            ) from None
