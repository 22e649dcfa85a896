"""Which column of a web log names the site. Clients, upstreams and machines have host names too."""

import re

from ..schema import spellings as written
from ..schema.http_fields import are_clients
from ..schema.vocabulary import NO_SITE
from .assignment import Assignment
from .evidence import group_alike
from .splitting import FieldColumn

_MOSTLY = 0.8
_MOST_SITES = 20
_MOST_OWN_ADDRESSES = 3
_FEWEST_SHARED = 3


def take_host(found: Assignment) -> None:
    columns = found.columns
    if not found.wants("host") or found.has_whole_urls:
        return
    places = [
        at
        for at in found.holding(written.any_of(written.DOTTED_NAME, written.ADDRESS, r"[\w:-]+"), 0.9)
        if columns[at].holds(written.HOST_NAME, 0.5) or _is_site_among_probes(found, at)
        if not re.search(NO_SITE, columns[at].label) and (at not in found.client_headers or _splits_objects(found, at))
    ]
    if named := found.named("host", places):
        found.take("host", named[0])
        return
    places = _without_the_client(found, places)
    before_path = [at for at in places if at == found.asked - 1 and at and columns[at - 1].holds("(?i)https?")]
    virtual = [at for at in places if found.is_common and at == 0]
    if sure := before_path or virtual:
        found.take("host", sure[0])
    elif places:
        alike = found.only(places, "the host", "host", lambda one, other: group_alike(one.values, other.values))
        if are_clients(columns[alike].values, columns[found.asked].values):
            found.stop(f"{found.rivals([alike])} may name the site or the client", "host")
        found.take("host", alike, places)
    elif found.is_common and found.places["time"] > 3 and _may_name_sites(columns[0]):
        found.notes.append(
            "Field 1 holds no host names, so it is no part of the key. If it names the site, give --host-column 1."
        )


def _is_site_among_probes(found: Assignment, place: int) -> bool:
    """Health checks and scanners ask for the server's own address, or for no host, and may be most of the lines."""
    column = found.columns[place]
    if not column.has(written.HOST_NAME):
        return False
    others = [value for value in column.present if not re.fullmatch(written.DOTTED_NAME, value)]
    has_client = any(at != place for at in found.holding(written.list_of(written.ADDRESS), _MOSTLY))
    return (
        has_client
        and len(others) <= _MOST_OWN_ADDRESSES
        and all(re.fullmatch(f"{written.ADDRESS}|_|localhost", each) for each in others)
    )


def _may_name_sites(column: FieldColumn) -> bool:
    is_word = column.holds(r"[A-Za-z][\w-]*") and not column.has(f"{written.REQUEST_ID}|{written.CACHE_STATUS}")
    return len(column.present) > 1 and (is_word or column.holds(r"[0-9.]+:(?:80|443|8080|8443)"))


def _without_the_client(found: Assignment, places: list[int]) -> list[int]:
    """A server that looks its clients up logs their names, and the addresses of those that have none."""
    columns, time = found.columns, found.places.get("time", 0)
    addressed = [at for at, column in enumerate(columns) if column.holds(written.list_of(written.ADDRESS), _MOSTLY)]
    if found.is_common and not any(time - 3 <= at < time for at in addressed):
        client = max(0, time - 3)
        if client not in places or _splits_objects(found, client):
            return places
        # Hardly any server logs the identity that follows the client.
        is_in_place = time >= 3 and not columns[time - 2].present and columns[time - 1].kind in (None, "other")
        is_in_place = is_in_place or columns[time].holds(written.DAY_AND_CLOCK)
        varies = len(columns[client].present) > 1
        if not columns[client].has(written.ADDRESS):
            if not is_in_place and not varies:
                return places
            if varies and (addressed or not is_in_place):
                found.stop(f"{found.rivals([client])} may name the site or the client", "host")
            if varies:
                fix = f"If it names the site, give --host-column {client + 1}."
                found.notes.append(f"Field {client + 1} is taken for the client, so it is no part of the key. {fix}")
        return [at for at in places if at != client]
    most = _MOST_OWN_ADDRESSES if addressed else 0
    return [
        at for at in places if sum(bool(re.fullmatch(written.ADDRESS, each)) for each in columns[at].present) <= most
    ]


def _splits_objects(found: Assignment, place: int) -> bool:
    """Whether a path has one size for each of the column's values, and not one for all."""
    hosts = found.columns[place].values
    if found.columns[place].has(written.ADDRESS) or len(set(hosts)) > min(_MOST_SITES, found.height / 3):
        return False  # Clients can seem to, where some take their answers compressed.
    return any(
        found.counts(at, hosts).follows_the_object and _has_several_sizes(found, at) for at in found.holding("[0-9]+")
    )


def _has_several_sizes(found: Assignment, place: int) -> bool:
    counts = found.counts(place)
    return len(set(zip(counts.objects, counts.numbers, strict=True))) >= 1.2 * len(set(counts.objects))


def note_machine_names(found: Assignment) -> None:
    """Sites differ in what they hold. A site's aliases do not, nor do the machines that serve it."""
    size = found.places.get("body size", found.places.get("bytes sent"))
    if "host" not in found.places or size is None or found.options.host_column is not None:
        return
    counts, sizes = found.counts(size), dict[object, dict[object, int]]()
    for (host, *path), number in zip(counts.objects, counts.numbers, strict=True):
        sizes.setdefault(tuple(path), {})[host] = number
    shared = [set(by_host.values()) for by_host in sizes.values() if len(by_host) > 1]
    if len(set().union(*shared)) >= _FEWEST_SHARED and all(len(each) == 1 for each in shared):
        found.notes.append(
            f"Each path has the same size under every host of {found.rivals([found.places['host']])}. If those are one "
            "site's aliases or machines, and the cache does not tell them apart, give --host-column none."
        )
