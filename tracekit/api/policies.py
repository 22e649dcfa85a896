"""The table of policies."""

import polars as pl

from ..policies.catalogue import Catalogue
from ..policies.parameters import Derived, Parameter
from .arguments import taking
from .calls import PoliciesCall

_ABILITIES = ("observes", "random", "counts_items", "weighs_bytes")


@taking(PoliciesCall)
def list_policies(call: PoliciesCall) -> pl.DataFrame:
    """A row for each policy: what it does, what it observes, and the parameters that it takes."""
    rows = [
        {"name": name, "summary": listing.policy.summary, "groups": list(listing.groups)}
        | {ability: getattr(listing.policy, ability) for ability in _ABILITIES}
        | {"parameters": list(map(_described, listing.policy.parameters))}
        for name, listing in Catalogue(call.plugins).listings.items()
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def _described(parameter: Parameter) -> dict[str, str | None]:
    default = None if isinstance(parameter, Derived) else str(parameter.default)
    return {"name": parameter.name, "default": default, "help": parameter.help}
