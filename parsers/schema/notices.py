"""What a program prints about itself among its records. Such lines are filtered, and are not malformed."""

import polars as pl

from ..accounting import LineAccounting
from .spellings import any_of

_LEVEL = "(?:emerg|alert|crit|error|warn|notice|info|debug)"
NGINX_ERROR = rf"^[0-9]{{4}}/[0-9/]{{5}} [0-9:]{{8}} \[{_LEVEL}\]"
APACHE_ERROR = rf"^\[[A-Z][a-z]{{2}} [^\]]+\] \[(?:\w*:)?{_LEVEL}\]"
_HAPROXY = any_of(
    r"Proxy \S+ (?:started|stopped)",
    r"(?:Backup )?Server \S+/\S+ ",
    r"(?:backend|proxy) '?\S+ has no server available",
    r"(?:Stopping|Pausing|Enabling) (?:frontend|backend|proxy) ",
    r"Health check for (?:backup )?server ",
    r"Connect from \S+ to ",
    r"\[(?:NOTICE|WARNING|ALERT)\] ",
    r"\S+:[0-9]+ \[[^\]]+\] \S+/\S+: [A-Z]",
)
NOTICE = any_of(
    NGINX_ERROR,
    APACHE_ERROR,
    rf"^(?:<[0-9]+>)?(?:\S+: )?{_HAPROXY}",
    rf"^nginx: (?:\[{_LEVEL}\]|(?:the )?configuration file) ",
    r"^(?:AH[0-9]{5}|/docker-entrypoint\.sh|[0-9]{2}-[\w-]+\.sh): ",
    r"^(?:Warning: Using a password|Error: (?:Server closed|Connection reset)|Reading messages\.\.\.|\^C$)",
    r"^(?:-+ (?:Logs begin|Journal begins|Boot|No entries)|==> .* <==$)|(?:last )?message repeated [0-9]+ times$",
    r"^[0-9/]{10} [0-9:.]+\t\S*(?:DEBUG|INFO|WARN|ERROR)\S*\t[^{]*$",
)


def without_notices(lines: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    """For the lines that hold no record."""
    if lines.is_empty():
        return lines
    return accounting.skip(lines, pl.col("line").str.contains(NOTICE) & ~accounting.is_excused(), "notice")


def reject_lines(lines: pl.DataFrame, accounting: LineAccounting, reason: str) -> None:
    accounting.reject(without_notices(lines, accounting), pl.lit(True), reason)
