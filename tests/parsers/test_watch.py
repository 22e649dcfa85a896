"""The gets that memcached logs of its own, held to a plain model."""

from helpers import ingested
from hypothesis import given
from hypothesis import strategies as st

events = st.tuples(
    st.sampled_from(["item_get", "item_get", "item_store", "deleted"]),
    st.sampled_from("ab"),
    st.sampled_from([7, 8, 9]),
    st.sampled_from([1, 1, 30_000, 200_000]),
)


@given(st.lists(events, min_size=8, max_size=40))
def test_a_get_just_before_its_clients_store_or_its_keys_delete_is_no_request(drawn):
    log, micros = [], 0
    for kind, key, client, gap in [*drawn, ("item_get", "last", 7, 1)]:
        micros += gap
        log.append((kind, key, None if kind == "deleted" else client, micros))

    def is_own(place):
        _, key, client, time = log[place]
        of_client = next((each for each in log[place + 1 :] if each[2] == client), None)
        of_key = next((each for each in log[place + 1 :] if each[1] == key), None)
        followers = ((of_client, "item_store"), (of_key, "deleted"))
        return any(each and each[:2] == (kind, key) and each[3] - time <= 100_000 for each, kind in followers)

    status = {"item_get": " status=found", "item_store": " status=stored cmd=set ttl=0", "deleted": ""}
    text = "".join(
        f"ts={1_700_000_000 + time // 10**6}.{time % 10**6} gid=1 type={kind} key={key}{status[kind]}"
        + (f" cfd={client}" if client else "")
        + " size=5\n"
        for kind, key, client, time in log
    )
    expected = [key for place, (kind, key, *_) in enumerate(log) if kind == "item_get" and not is_own(place)]
    assert ingested(text)[0]["key"].to_list() == expected
