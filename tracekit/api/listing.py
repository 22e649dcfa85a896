"""The table of policies."""

from collections.abc import Sequence

import polars as pl

from ..arguments import checked
from ..policies.catalogue import Catalogue
from ..policies.contract import Derived
from ..store.outputs import AnyPath


@checked
def list_policies(*, plugins: AnyPath | Sequence[AnyPath] = ()) -> pl.DataFrame:
    """A row for each policy: what it does, what it observes, and the parameters that it takes."""
    rows = [
        {
            "name": policy.name,
            "summary": policy.summary,
            "groups": list(policy.groups),
            "observes": policy.observes,
            "random": policy.random,
            "counts_items": policy.counts_items,
            "weighs_bytes": policy.weighs_bytes,
            "parameters": [
                {
                    "name": each.name,
                    "default": None if isinstance(each, Derived) else str(each.default),
                    "help": each.help,
                }
                for each in policy.parameters
            ],
        }
        for policy in Catalogue(plugins).policies.values()
    ]
    return pl.DataFrame(rows, infer_schema_length=None)
