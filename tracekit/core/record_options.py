"""What the user may say about a recording."""

from dataclasses import dataclass
from typing import Annotated

from .errors import TracekitError
from .options import AnyPath, Option, Options
from .quantities import SECOND, parse_duration

PASSWORD_VARIABLE = "TRACEKIT_PASSWORD"
ADDRESS_FORMS = "redis://[USER@]HOST:PORT, rediss:// for TLS, memcached://HOST:PORT or unix://[USER@]PATH."


@dataclass(frozen=True, kw_only=True)
class RecordOptions(Options):
    duration: Annotated[str | float, Option("How long to record.", "DURATION", flags=("--for",))] = "10min"
    cacert: Annotated[AnyPath | None, Option("TLS: the certificate of the authority to trust.", "FILE")] = None
    cert: Annotated[AnyPath | None, Option("TLS: the client's certificate.", "FILE")] = None
    key: Annotated[AnyPath | None, Option("TLS: the client's private key.", "FILE")] = None

    def check(self) -> None:
        super().check()
        parse_duration(self.duration, "--for")
        if self.key is not None and self.cert is None:
            raise TracekitError("--key needs --cert, the client's certificate. Give that too.")

    @property
    def seconds(self) -> float:
        return parse_duration(self.duration, "--for") / SECOND
