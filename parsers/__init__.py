"""Raw bytes to batches of requests or, for YouTube, to view counts by period."""

from .columns import choose_columns, typed_requests
from .errors import ParseError
from .ledger import Ledger
from .options import Options
from .reading import Reading

__all__ = ["Ledger", "Options", "ParseError", "Reading", "choose_columns", "typed_requests"]
