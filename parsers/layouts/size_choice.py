"""Which of a web log's columns of whole numbers is the size. A duration or a request's length looks the same."""

import re

from ..schema.roles import HTTP_SIZES
from .assignment import TWIN, Assignment
from .evidence import LARGEST_REQUEST, adds_a_header

_COUNT = "-1|[0-9]+"
_DRESSED = r"[1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]{2,}\.0"
_NO_SIZE = "(?i)time|dur|lat|ms$|us$|^u?[a-z]?t$|port|id$|conn|req|in$|rec|ttl|age$"
_BY_VALUES = "Took field {} for the size, by its values. --size-column or --log-format changes that."


def take_sizes(found: Assignment) -> None:
    if not found.wants("body size") or found.places.keys() & HTTP_SIZES:
        return
    columns = found.columns
    numbers = [at for at, column in enumerate(columns) if not column.present or column.holds(_COUNT)]
    for role in (*HTTP_SIZES, "size"):
        for place in found.named(role, numbers)[:1]:
            found.places.setdefault("bytes sent" if role == "size" else role, place)
    if found.places.keys() & {"body size", "bytes sent"}:
        return
    places = [at for at in found.holding(_COUNT) if not re.search(_NO_SIZE, columns[at].label)]
    places = [at for at in places if not _is_upstreams_status(found, at)]
    usual = found.after_request + 1
    if found.is_common and found.places.get("status") == usual - 1 and _is_unlabelled_count(found, usual):
        found.take("body size", _usual_or_rival(found, usual, [at for at in places if at != usual]))
    elif dressed := [at for at in found.holding(f"{_DRESSED}|{_COUNT}") if columns[at].has(_DRESSED)]:
        found.stop(f"{found.rivals(dressed)} may be the size, as a spreadsheet writes it", "body size")
    elif places and "object size" not in found.places:
        found.take("body size", _by_evidence(found, places))
    twin, size = found.places.get("status" + TWIN), found.places.get("body size")
    is_shown = size is not None and found.counts(size).follows_the_object
    if twin is not None and len(columns[twin].present) == 1 and not is_shown:  # It may be a size of 200 bytes.
        found.stop(f"the status could be {found.rivals([found.places['status'], twin])}", "status")


def _is_upstreams_status(found: Assignment, place: int) -> bool:
    column = found.columns[place]
    statuses = found.columns[found.places["status"]].values if "status" in found.places else ()
    agrees = all(value in ("-", status) for value, status in zip(column.values, statuses, strict=False))
    return bool(statuses) and agrees and not column.is_full


def _is_unlabelled_count(found: Assignment, place: int) -> bool:
    columns = found.columns[place:][:1]
    return any(not each.label and (not each.present or each.holds(_COUNT, 0.8)) for each in columns)


def _usual_or_rival(found: Assignment, usual: int, others: list[int]) -> int:
    """The place after the status holds, unless the values speak against it."""
    if not others:
        return usual
    counts = found.counts(usual)
    if not counts.numbers and any(found.counts(at).numbers for at in others):
        return _by_evidence(found, others)
    rivals = [] if counts.follows_the_object else [at for at in others if found.counts(at).follows_the_object]
    # A request's length comes back with its URL too, but it is never large.
    large = [at for at in others if found.counts(at).largest > LARGEST_REQUEST]
    if set(rivals) & set(large) or not (counts.follows_the_object or _starts_as_usual(found)):
        return _by_evidence(found, [usual, *others])
    is_small = counts.largest <= LARGEST_REQUEST
    if usual + 1 in rivals or (usual + 1 in large and is_small and found.counts(usual + 1).follows_the_object):
        found.stop(f"the size could be {found.rivals([usual, usual + 1])}", "body size")
    if usual + 1 in others:
        if found.counts(usual + 1).follows_the_object and _is_sent(found, usual, usual + 1):
            return usual + 1
        if not counts.follows_the_object or found.counts(usual + 1).follows_the_object:
            found.notes.append(
                f"Took field {usual + 1} for the size, as in Common Log Format, but field {usual + 2} could be it too. "
                "--size-column or --log-format settles that."
            )
    return usual


def _starts_as_usual(found: Assignment) -> bool:
    """With a client and a dash, and nothing before the request that could be the size."""
    before = found.columns[: found.asked]
    has_dash = any(column.present.total() * 2 < found.height for column in before[1 : found.places["time"]])
    return has_dash and (bool(found.client_headers) or not any(column.holds(_COUNT) for column in before))


def _is_sent(found: Assignment, place: int, body: int) -> bool:
    return adds_a_header(found.columns[place].values, found.columns[body].values)


def _by_evidence(found: Assignment, places: list[int]) -> int:
    counts = {at: found.counts(at) for at in places}
    following = [at for at in places if counts[at].follows_the_object]
    alone = len(places) == 1 and (not counts[places[0]].departs_from_the_object or _follows_status(found, places[0]))
    best = places if alone else [at for at in following if all(_is_sent(found, other, at) for other in following)]
    if best and (largest := counts[best[0]].largest) <= LARGEST_REQUEST:
        # It may be the request's length, beside the sizes of pages that differ each time.
        best = [] if any(counts[at].largest > largest for at in places if at not in following) else best
    if not best:
        rivals = places if len(following) < 2 else following
        unsure = "may be the size, or something else" if len(rivals) == 1 else "could be the size"
        found.stop(f"{found.rivals(rivals)} {unsure}", "body size")
    found.notes.append(_BY_VALUES.format(best[0] + 1))
    return max(best, key=lambda at: found.columns[at].present.total())


def _follows_status(found: Assignment, place: int) -> bool:
    return found.places.get("status") == place - 1
