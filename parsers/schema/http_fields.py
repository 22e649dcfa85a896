"""Whether a table holds HTTP requests, and in which fields."""

import re
from collections import Counter
from collections.abc import Iterable

import polars as pl

from ...core.errors import ReadOptionError
from . import word_lookup as words
from .field_sample import FieldSample, mostly, one_of
from .http import ORIGIN
from .names import is_usual, listing, plain_name, rank
from .spellings import ADDRESS, HOST_NAME, whole
from .vocabulary import COMMON_STATUSES, HOST_IS_NO_SITE, HTTP_METHODS, NO_SITE

_FEW_SITES = 20
_METHODS = mostly("(?i)" + one_of(HTTP_METHODS), 0.5)
_STATUSES = mostly(r"^[0-5][0-9][0-9](?:\.0)?(?: |$)|^0$", 0.5)
_REQUEST_LINES = mostly(f"^(?:{HTTP_METHODS.replace(' ', '|')}) [^ ]+(?: .*HTTP/[0-9.]+)?$", 0.5)
_URLS = mostly(f"^/|{ORIGIN}", 0.5)
_COUNTS = mostly(r'^(?:\[")?-?[0-9]', 0.5)


def choose(sample: FieldSample) -> bool:
    key = sample.given("key_column")
    if key is not None:
        sample.places["key"] = key
    _take_method(sample)
    sample.take("status", _STATUSES, "status_column")
    targets = _targets(sample)
    if not _is_http(sample, targets):
        return False
    if key is None:
        _take_target(sample, targets)
    elif "method" not in sample.places and (lines := _request_lines(sample, [key, *targets])):
        sample.places["request"] = lines[0]
        if lines[0] == key:
            del sample.places["key"]
    if "status" not in sample.places:
        sample.take("status", _STATUSES, "status_column", mostly(one_of(COMMON_STATUSES), 0.95))
    if "key" not in sample.places:
        _take_host(sample)
        sample.take("query", mostly(r"^[^\[{]"))
    elif (host := sample.given("host_column")) is not None:
        sample.places["host"] = host
    _take_sizes(sample)
    return True


def _take_method(sample: FieldSample) -> None:
    if sample.take("method", _METHODS, "op_column") or sample.is_off("op_column"):
        return
    # Under a name like `op`, GET and PUT are a store's operations, unless something else says HTTP.
    for place in sample.holding(mostly(one_of(HTTP_METHODS), 0.95))[:1]:
        if not is_usual(sample.names[place], "operation"):
            sample.note_guess("method", place, "op_column")
        sample.places["method"] = place


def _targets(sample: FieldSample) -> list[int]:
    def could_be(values: pl.Series) -> bool:
        # A shipper's `path` is that of the log itself.
        return not mostly(r"^/var/log/|\.log$", 1)(values) and not _METHODS(values)

    named = sample.named("target", could_be, filled=True)
    shaped = [place for place in named if _URLS(sample.values(place)) or _REQUEST_LINES(sample.values(place))]
    lines = sample.holding(lambda values: _REQUEST_LINES(values) and mostly(" HTTP/", 0.5)(values))
    return shaped or lines or [place for place in named if plain_name(sample.names[place]) not in ("request", "req")]


def _request_lines(sample: FieldSample, places: list[int]) -> list[int]:
    return [place for place in places if len(sample.values(place)) and _REQUEST_LINES(sample.values(place))]


def _is_http(sample: FieldSample, targets: list[int]) -> bool:
    places = sample.places
    if sample.options.meaning or _request_lines(sample, [*targets, *([places["key"]] if "key" in places else [])]):
        return True
    none = pl.Series([], dtype=pl.String)
    methods, statuses = (sample.values(places[role]) if role in places else none for role in ("method", "status"))
    has_method, has_status = len(methods) > 0 and _METHODS(methods), len(statuses) > 0
    if not has_method:
        operations = sample.named("operation", lambda values: words.operations(values).count() * 2 > len(values))
        if len(methods) or (operations and not sample.is_off("op_column")):
            return False
    elif (methods.str.contains("(?i)" + one_of(HTTP_METHODS)).not_() & words.operations(methods).is_not_null()).any():
        return False  # Such as SET beside GET.
    if has_method and (has_status or bool((methods.str.to_uppercase() == "POST").any())):
        return True
    has_url = bool(targets) or ("key" in places and _URLS(sample.values(places["key"])))
    if has_method:
        name = sample.names[places["method"]].split(".")[-1]
        of_a_store = is_usual(name, "operation") and not is_usual(name, "method")
        return not of_a_store and (has_url or ("key" not in places and bool(sample.holding(_URLS))))
    return has_status and (has_url or sample.options.status_column is not None)


def _take_target(sample: FieldSample, targets: list[int]) -> None:
    keys = [place for place in sample.named("key") if plain_name(sample.names[place]) in ("key", "cachekey")]
    if keys and (not targets or plain_name(sample.names[keys[0]]) == "key"):
        sample.places["key"] = keys[0]
        if targets:
            key, rivals = sample.label(keys[0]), sample.rivals(targets)
            sample.notes.append(f"The key is {key!r}. For {rivals}, give --key-column.")
        if lines := _request_lines(sample, targets):
            sample.places["request"] = lines[0]
        return
    if not targets:
        if targets := sample.holding(mostly("^/")) or sample.holding(_URLS):
            if len(targets) > 1:
                raise sample.doubt(targets)
            sample.note_guess("URL", targets[0], "key_column")
        elif len(objects := [p for p in sample.named("key") if plain_name(sample.names[p]) != "id"]) == 1:
            sample.places["key"] = objects[0]
            return
        else:
            raise ReadOptionError(
                f"{sample.file} holds HTTP requests, but no field that is known to name what they ask for. "
                f"Give --key-column one of: {listing(sample.names)}."
            )
    if keys:
        sample.notes.append(f"The key is the URL. For {sample.label(keys[0])!r}, give it as --key-column.")
    target = _fullest(sample, targets)
    lines = _request_lines(sample, [target, *targets])
    if target not in lines:
        sample.places["target"] = target
    if target in lines or (lines and "method" not in sample.places):
        sample.places["request"] = lines[0]


def _fullest(sample: FieldSample, targets: list[int]) -> int:
    """Of the fields that agree on the path, the one that says most. Others may be rewritten, or something else."""
    urls = {place: sample.column(place).str.replace(r"^[A-Z]+ ([^ ]*).*", "$1") for place in targets}
    paths = {at: url.str.replace(ORIGIN, "").str.replace(r"\?.*", "").str.strip_chars("/") for at, url in urls.items()}
    best = targets[0]
    agreeing = [at for at in targets if (paths[at] == paths[best]).sum() >= (paths[at] != paths[best]).sum()]
    as_asked = (rank(sample.names[best], "target") or (0,))[0] == 0 or _request_lines(sample, [best])
    if len(agreeing) < len(targets) and not as_asked:
        raise sample.doubt([best, *(place for place in targets if place not in agreeing)])
    return max(agreeing, key=lambda place: [bool(urls[place].str.contains(mark).any()) for mark in (r"\?", ORIGIN)])


def _take_host(sample: FieldSample) -> None:
    asked = sample.column(sample.places["target" if "target" in sample.places else "request"])

    def doubtful(place: int) -> bool:
        name = sample.names[place]
        if plain_name(name) not in ("host", "hostname"):
            return False
        beside = set(map(plain_name, sample.names))
        shipped = "@version" in sample.names or any(set(each.split()) <= beside for each in HOST_IS_NO_SITE.split("|"))
        addresses = len(values := sample.values(place)) > 0 and mostly(whole(ADDRESS), 0.2)(values)
        return plain_name(name) == "hostname" or shipped or addresses or are_clients(sample.column(place), asked)

    if sample.options.host_column is not None:
        sample.take("host", option="host_column")
        return
    found = sample.named("host", mostly(r'^(?:\[")?[^ ,{]+$'))
    found = [place for place in found if not re.search("(?i)client|remote", sample.names[place].rpartition(".")[0])]
    if sure := [place for place in found if not doubtful(place)]:
        sample.places["host"] = sure[0]
    elif not found:
        _take_unnamed_host(sample)
    elif not _has_whole_urls(sample):
        sample.notes.append(
            f"{sample.label(found[0])!r} seems to name a client or a machine, so it is no part of the key. "
            "If it names the site, give it as --host-column."
        )


def are_clients(hosts: Iterable[str | None], targets: Iterable[str | None]) -> bool:
    """Many clients ask for the same paths. Many sites do not have the same paths."""
    pairs = set(zip(hosts, targets, strict=True))
    hosts_of = Counter(target for _, target in pairs)
    return len({host for host, _ in pairs}) > _FEW_SITES and sum(n for n in hosts_of.values() if n > 1) * 2 > len(pairs)


def _has_whole_urls(sample: FieldSample) -> bool:
    asked = sample.places.get("target", sample.places.get("request"))
    return asked is not None and mostly(f"{ORIGIN}|^[A-Z]+ https?://")(sample.values(asked))


def _take_unnamed_host(sample: FieldSample) -> None:
    found = [] if _has_whole_urls(sample) else sample.holding(mostly(whole(HOST_NAME), 0.95))
    found = [place for place in found if not re.search(NO_SITE, sample.names[place])]
    if sites := [place for place in found if plain_name(sample.names[place]) in ("site", "sitename", "sn")]:
        sample.places["host"] = sites[0]
    elif varying := [place for place in found if sample.values(place).n_unique() > 1]:
        sample.notes.append(
            f"{sample.rivals(varying)} holds host names, but is no part of the key. "
            "If it names the site, give it as --host-column."
        )


def _take_sizes(sample: FieldSample) -> None:
    if (given := sample.places.pop("size", None)) is not None:
        sample.places["object size" if is_usual(sample.names[given], "object size") else "body size"] = given
    elif not sample.is_off("size_column"):
        sample.take("content range")
        for role in ("object size", "body size", "bytes sent"):
            sample.take(role, _COUNTS)
