"""The one error that bad input raises, and the channel for notices."""

import logging

notice = logging.getLogger("tracekit").warning


class TracekitError(Exception):
    """Bad input or usage. The message gives the cause and the cure."""


LIMITS = {"runs": 100_000, "samples_per_week": 500_000_000, "requests": 10**12}


def require_counts_from(least: int, **flags: int | None) -> None:
    for name, value in flags.items():
        flag = "--" + name.replace("_", "-")
        if value is not None and name in LIMITS and value > LIMITS[name]:
            raise TracekitError(f"{flag} is over the limit of {LIMITS[name]:,}. Give fewer.")
        if value is not None and not least <= value < 1 << 62:
            raise TracekitError(f"{flag} cannot be {value}. Give a whole number from {least} up.")
