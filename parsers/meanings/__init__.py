"""What a record means: which of its fields play which role, and the accesses that they come to."""

from .choosing import choose_fields
from .interpreting import Records, interpret
from .plan import FIELD_OPTIONS, HTTP_OPTIONS, MEANING_OPTIONS, Plan

__all__ = ["FIELD_OPTIONS", "HTTP_OPTIONS", "MEANING_OPTIONS", "Plan", "Records", "choose_fields", "interpret"]
