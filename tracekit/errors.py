"""The one error that bad input raises, and the channel for notices."""

import logging

notice = logging.getLogger("tracekit").warning


class TracekitError(Exception):
    """Bad input or usage. The message gives the cause and the cure."""


def require_at_least(least: int, **flags: int | None) -> None:
    for name, value in flags.items():
        if value is not None and not least <= value < 1 << 62:
            flag = "--" + name.replace("_", "-")
            raise TracekitError(f"{flag} cannot be {value}. Give a whole number from {least} up.")
