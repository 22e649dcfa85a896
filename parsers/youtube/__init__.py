"""View counts per video at successive dates, and the periods between them."""

from .snapshots import Periods, crawler_logs, periods
from .tables import FORMAT

__all__ = ["FORMAT", "Periods", "crawler_logs", "periods"]
