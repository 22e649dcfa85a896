"""Ten times a second, Redis samples 20 keys with a TTL, removes the dead, and goes on while they are over a tenth."""

import math
from typing import Any

import numpy as np

from ...core.quantities import SECOND
from ..structures import expiry_queue, objects
from ..structures.machine import inlined
from .redis_keys import Redis, below, remove

_CYCLE, _CYCLE_SAMPLES, _LUCK = SECOND // 10, 20, 1 << 40


@inlined
def run_cycles(state: Redis, now: int) -> None:
    """Cycles that would find nothing are passed over together, so a silence costs no time."""
    while state.next_cycle[0] <= now:
        _notice_deaths(state)
        cycles = (min(now, expiry_queue.soonest(state.expiries) - 1) - state.next_cycle[0]) // _CYCLE + 1
        if state.dead[0]:
            cycles = min(cycles, _samples_in_vain(state) // _CYCLE_SAMPLES)
            state.luck[0] -= cycles * _CYCLE_SAMPLES * _chance(state)
        if cycles == 0:
            cycles = np.int64(10 * _sample_for_dead(state) <= _CYCLE_SAMPLES)
        state.next_cycle[0] += cycles * _CYCLE


@inlined
def _notice_deaths(state: Redis) -> None:
    while expiry_queue.due(state.expiries, state.objects, state.next_cycle[0]) != expiry_queue.NOBODY:
        item = expiry_queue.due(state.expiries, state.objects, state.next_cycle[0])
        expiry_queue.remove(state.expiries, item)
        objects.link(state.objects, item, len(state.objects) - 1)
        state.objects[item]["idled"] = True
        state.dead[0] += 1


@inlined
def _sample_for_dead(state: Redis) -> int:
    """One round of a cycle. It takes the longest dead, since which one goes matters to no request."""
    found, left = 0, _CYCLE_SAMPLES
    while state.dead[0]:
        in_vain = _samples_in_vain(state)
        if in_vain >= left:
            state.luck[0] -= left * _chance(state)
            break
        remove(state, objects.oldest(state.objects, len(state.objects) - 1))
        found, left, state.luck[0] = found + 1, left - in_vain - 1, 0
        if left == 0:
            break
    return found


@inlined
def _chance(state: Redis) -> Any:
    """The hazard of one sample, in the unit of `luck`."""
    return np.int64(-math.log(max(1 - state.dead[0] / state.with_ttl[0], 1e-15)) * _LUCK)


@inlined
def _samples_in_vain(state: Redis) -> Any:
    if state.luck[0] == 0:
        state.luck[0] = 1 + np.int64(-math.log((below(state, 1 << 31) + 0.5) / (1 << 31)) * _LUCK)
    return (state.luck[0] - 1) // _chance(state)
