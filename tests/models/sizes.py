"""The size rule, word for word."""

from statistics import median_low


def sizes_by_the_rule(records):
    """The size of each (key, operation, whole size or None, part or None), or None if there is none at all."""

    def wholes(some, key):
        return [whole for other, _, whole, _ in some if other == key and whole is not None]

    def parts(key):
        return [part for other, _, _, part in records if other == key and part is not None]

    keys = {key for key, *_ in records}
    requested = {key for key, operation, *_ in records if operation == "read"}
    others = (
        [wholes(records, key)[0] for key in requested if wholes(records, key)]
        or [wholes(records, key)[0] for key in keys if wholes(records, key)]
        or [max(parts(key)) for key in keys if parts(key)]
    )
    if not others:
        return None
    sizes = []
    for place, (key, *_) in enumerate(records):
        before, after = wholes(records[: place + 1], key), wholes(records[place:], key)
        sizes.append(before[-1] if before else after[0] if after else max(parts(key), default=median_low(others)))
    return sizes
