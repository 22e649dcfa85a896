"""Whether a table holds block accesses, and in which fields."""

import re

import polars as pl

from ...core.errors import ReadOptionError
from .field_sample import NUMBERS, FieldSample, key_fields, mostly
from .names import plain_name, rank
from .operation_fields import take_operation
from .operations import SECTOR, scsi_operations
from .spellings import ADDRESS, whole

_MAY_NAME_A_VOLUME = "(?:vol|disk|dev|file|obj|blob|block|chunk|lun|table|space|part|shard)[a-z]*(?:id|name|no|hash)"


def choose(sample: FieldSample) -> bool:
    options = sample.options
    keys = [given] if (given := sample.given("key_column")) is not None else key_fields(sample)
    if (keys and not options.meaning) or not _take_extent(sample):
        return False
    if options.volume_column is not None:
        sample.take("volume", option="volume_column")
    elif keys:
        sample.places["volume"] = keys[0]
    else:
        _take_volume(sample)
    given = sample.given("op_column")
    commands = sample.named("operation", filled=True)[:1] if given is None else [given]
    if commands and not sample.is_off("op_column") and _are_scsi_commands(sample.values(commands[0])):
        sample.places["command"] = commands[0]
    else:
        take_operation(sample)
    for place in sample.named("count", NUMBERS, filled=True)[:1]:
        if plain_name(sample.names[place]) != "count":  # That may count sectors.
            sample.places["count"] = place
    return True


def _are_scsi_commands(values: pl.Series) -> bool:
    return len(values) > 0 and scsi_operations(values).count() >= 0.8 * len(values)


def _take_extent(sample: FieldSample) -> bool:
    places, options = sample.places, sample.options
    if "size" in places:
        places["length"] = places.pop("size")
    for option, in_bytes, in_sectors in (("offset_column", "offset", "sector"), ("length_column", "length", "sectors")):
        if (given := sample.given(option)) is not None:
            places.pop(in_bytes, None)
            places[in_sectors if rank(sample.names[given], in_sectors) else in_bytes] = given
        elif in_bytes not in places and not sample.is_off(option):
            sample.take(in_bytes, NUMBERS) or sample.take(in_sectors, NUMBERS)
    if not places.keys() & {"offset", "sector"}:
        return False
    if "length" in places and options.length_unit is None and ("sector" in places or options.offset_unit):
        lengths = sample.values(places["length"]).cast(pl.Int64, strict=False)
        if (lengths % SECTOR != 0).sum() * 2 > len(lengths) and not re.search(
            "(?i)byte", sample.label(places["length"])
        ):
            raise ReadOptionError(
                f"In {sample.file}, {sample.label(places['length'])!r} may count bytes or sectors. "
                "Settle it with --length-unit 1 or --length-unit 512."
            )
    if "length" in places and "offset" in places and options.offset_unit is None:
        starts, lengths = (sample.values(places[role]).cast(pl.Int64, strict=False) for role in ("offset", "length"))
        if (lengths % SECTOR == 0).all() and (starts % SECTOR != 0).sum() * 2 > len(starts):
            name = sample.label(places["offset"])
            sample.notes.append(
                f"{name!r} is read in bytes, but few are whole sectors. For sectors, give --offset-unit 512."
            )
    return bool(places.keys() & {"length", "sectors"}) or sample.is_off("length_column")


def _take_volume(sample: FieldSample) -> None:
    sample.take("volume")
    sample.take("inode")
    # A disk's number means something only on its machine. A blob's id names it anywhere, and a client owns no disk.
    if "volume" not in sample.places or not (rank(sample.names[sample.places["volume"]], "volume") or (0,))[0]:
        sample.take("machine", lambda values: not mostly(whole(ADDRESS), 0.2)(values))
    if not sample.places.keys() & {"volume", "inode"}:
        others = sample.holding(lambda values: values.n_unique() > 1)
        if others := [place for place in others if re.fullmatch(_MAY_NAME_A_VOLUME, plain_name(sample.names[place]))]:
            fix = "If it names the disk or the file, give it as --volume-column."
            sample.notes.append(
                f"All accesses are taken to be to one volume, whatever {sample.rivals(others)} says. {fix}"
            )
