"""The patterns of keys, such as `user:*:cart`. Keys of one pattern are likely to be cached alike."""

import polars as pl

_MOST_SEGMENTS, _FEW_NAMES, _FEWEST_KEYS, _LEAST_SHARE = 8, 30, 3, 0.005
_LONGEST = 200
DATABASE_PREFIX = r"^\[db [0-9]+\] "
_SEGMENT = f"{DATABASE_PREFIX}|[^:/|]*[:/|]|[^:/|]+"
_IDS = (
    r"(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    r"(?i)(?:[0-9][0-9a-f]{7,}|[0-9a-f]{16,})",
    r"[A-Za-z0-9]*[0-9][A-Za-z]+[0-9][A-Za-z0-9]*",
    r"[0-9]+",
    r"\*(?:[-_.,]?\*)+",
)


def key_patterns(keys: pl.Series) -> pl.Series:
    """Segment by segment, a star takes the place of ids, and of names that are many and each rare."""
    rows = keys.cast(pl.String).str.head(_LONGEST).str.extract_all(_SEGMENT).to_frame("segments")
    rows = rows.with_row_index("item").with_columns(pattern=pl.lit(""))
    done, pattern, length = [], pl.col("pattern"), pl.col("segments").list.len()
    for place in range(_MOST_SEGMENTS):
        done.append(rows.filter(length <= place).select("item", "pattern"))
        rows = rows.filter(length > place)
        segments = rows.select("pattern", segment=pl.col("segments").list.get(place))
        rows = rows.with_columns(pattern + _generalised(segments))
    done.append(rows.select("item", pl.when(length > _MOST_SEGMENTS).then(pattern + "*").otherwise(pattern)))
    return pl.concat(done).sort("item")["pattern"]


def _generalised(rows: pl.DataFrame) -> pl.Series:
    segment, name = pl.col("segment"), pl.col("name")
    starred = segment
    for each in _IDS:
        starred = starred.str.replace_all(each, "*")
    keys = pl.len().over("pattern")
    # A version or a database's number is the same for all.
    is_fixed = ((segment.n_unique().over("pattern") == 1) & (keys > 1)) | segment.str.contains(DATABASE_PREFIX)
    rows = rows.with_columns(
        name=pl.when(is_fixed).then(segment).otherwise(starred), end=segment.str.extract("[:/|]?$", 0)
    )
    is_rare = pl.len().over("pattern", "name") < (_LEAST_SHARE * keys).clip(_FEWEST_KEYS)
    rows = rows.with_columns(is_open=name.n_unique().over("pattern") > _FEW_NAMES)
    for kept in (
        segment.str.extract(r"^(?:[A-Za-z]+[_.]){1,3}|^[A-Za-z]+-", 0),
        segment.str.extract(r"^[A-Za-z]+[_.-]", 0),
        pl.lit(""),
    ):
        wider = pl.concat_str(kept, pl.lit("*"), "end", ignore_nulls=True)
        rows = rows.with_columns(name=pl.when(pl.col("is_open") & is_rare).then(wider).otherwise(name))
    return rows["name"]
