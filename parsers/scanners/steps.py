"""A pattern's tree, as the steps that the scanner takes.

The steps try a pattern's choices in Polars' order, and so find the same groups. They are built from the last to the
first, so each knows which bytes can come after it. That decides most choices by one byte, with nothing to go back to.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from .pattern_tree import (
    LINE_END,
    PLAIN,
    BeyondTheScannerError,
    Capture,
    Chain,
    Either,
    Leave,
    OneOf,
    Peek,
    Repeat,
    Tree,
    members_of,
)

MATCH, FORK, SKIP, ACCEPT, GIVE_UP = range(5)
NO_GROUP = -1
ENDLESS = 1 << 30
LONGEST_SHAPE = 32
_EVERY_BYTE = (1 << 256) - 1
_MOST_STEPS = 40_000


@dataclass(frozen=True)
class Step:
    """Any step may open a group. A MATCH then takes a run of `members`, closes a group, and takes its `shape`.

    Where it does not fit, `other` is tried in its place. A FORK goes on to `next` if the byte is among its `members`,
    and failing that to `other`. A SKIP passes `least` cells of `members`, each with the delimiter `most` after it.
    """

    kind: int
    first: int
    """The bytes at which the rest of the pattern can go on from here."""
    next: int = 0
    other: int | None = None
    opens: int = NO_GROUP
    members: int = 0
    least: int = 0
    most: int = 0
    closes: int = NO_GROUP
    shape: tuple[int, ...] = ()
    """For each byte, one range that it must be in."""
    is_certain: bool = False
    """Whether the rest of the pattern fits whatever comes."""
    ends_a_loop: bool = False
    """Whether `other` is the likelier way."""


def steps_of(tree: Tree, groups: Mapping[str, int]) -> list[Step]:
    """The first is the start. Only the `groups` are captured."""
    builder = _StepBuilder(groups)
    start = builder.before(tree, builder.add(Step(ACCEPT, LINE_END)))
    steps = _reached(builder.steps, start)
    for shortcut in (_past_fork, _past_run):
        for number in reversed(range(len(steps))):
            if quick := shortcut(steps[number], steps):
                steps.append(steps[number])
                steps[number] = replace(quick, other=len(steps) - 1)
    return _reached(steps, 0)


def _reached(steps: list[Step], start: int) -> list[Step]:
    """Joining steps leaves their earlier forms behind."""
    places, waiting = dict[int, int](), [start]
    while waiting:
        if (number := waiting.pop()) not in places:
            places[number] = len(places)
            waiting += [each for each in (steps[number].other, steps[number].next) if each is not None]
    used = (steps[number] for number in places)
    return [replace(s, next=places[s.next], other=None if s.other is None else places[s.other]) for s in used]


def _past_fork(fork: Step, steps: list[Step]) -> Step | None:
    """Where one byte settles a fork, its likelier way is simply tried."""
    if fork.kind != FORK or fork.other is None or fork.members & steps[fork.other].first:
        return None
    likely = steps[fork.other if fork.ends_a_loop else fork.next]
    takes_a_byte = likely.kind == MATCH and bool(likely.least or (likely.shape and not likely.most))
    if not takes_a_byte or NO_GROUP not in (fork.opens, likely.opens):
        return None
    return replace(likely, first=fork.first, opens=max(fork.opens, likely.opens))


def _past_run(run: Step, steps: list[Step]) -> Step | None:
    """A run with nothing after it takes in the shape that is likely to follow."""
    after = steps[run.next]
    if run.kind != MATCH or run.shape or after.kind != MATCH or after.most or after.opens != NO_GROUP:
        return None
    if NO_GROUP not in (run.closes, after.closes):
        return None
    return replace(run, closes=max(run.closes, after.closes), shape=after.shape, next=after.next)


def ranges_of(members: int) -> list[range]:
    ranges = []
    while members:
        low = (members & -members).bit_length() - 1
        rest = members & members + (1 << low)
        ranges.append(range(low, (members ^ rest).bit_length()))
        members = rest
    return ranges


class _StepBuilder:
    def __init__(self, groups: Mapping[str, int]) -> None:
        self._groups = groups
        self.steps: list[Step] = []

    def add(self, step: Step) -> int:
        if len(self.steps) == _MOST_STEPS:
            raise BeyondTheScannerError
        self.steps.append(step)
        return len(self.steps) - 1

    def before(self, tree: Tree, then: int) -> int:
        """The step that matches the tree, and goes on to `then`."""
        first = self.steps[then].first
        match tree:
            case OneOf(members):
                return self._run(members, 1, 1, then)
            case Peek(members):
                return (
                    self.add(Step(FORK, members & first, then, members=members & first)) if first & ~members else then
                )
            case Leave():
                return self.add(Step(GIVE_UP, _EVERY_BYTE))
            case Chain(parts):
                for part in reversed(parts):
                    then = self.before(part, then)
                return then
            case Either(options):
                *earlier, start = (self.before(option, then) for option in options)
                for option in reversed(earlier):
                    start = self.add(self._fork(option, start))
                return start
            case Capture(name, body):
                return (
                    self._capture(self._groups[name], body, then) if name in self._groups else self.before(body, then)
                )
            case Repeat():
                return self._repeat(tree, then)

    def _capture(self, group: int, body: Tree, then: int) -> int:
        step = self._joinable(then)
        step = self._alone(then) if step.most or step.closes != NO_GROUP else step
        start = self.before(body, self.add(replace(step, closes=group)))
        step = self.steps[start]
        step = step if step.kind in (MATCH, FORK) and step.opens == NO_GROUP else self._alone(start)
        return self.add(replace(step, opens=group))

    def _repeat(self, repeat: Repeat, then: int) -> int:
        body, least, most, after = _plain(repeat.body), repeat.least, repeat.most, self.steps[then]
        if least == most == 1:
            return self.before(body, then)
        has_one_length = least == most or not _first(body) & after.first or (after.is_certain and not repeat.lazy)
        if isinstance(body, OneOf) and has_one_length:
            return self._run(body.members, least, ENDLESS if most is None else most, then)
        if least == most and least > 1 and (cell := _cell(body)):
            return self.add(Step(SKIP, _first(body), then, members=cell[0], least=least, most=cell[1]))
        if _may_be_empty(body) and most != 1:
            raise BeyondTheScannerError  # Engines differ on an empty turn of a loop.
        if most is None:
            return self._loop(body, least, repeat.lazy, then)
        start = then
        for _ in range(most - least):
            start = self.add(self._fork(self.before(body, start), then, reverse=repeat.lazy))
        return self.before(Chain((body,) * least), start)

    def _loop(self, body: Tree, least: int, lazy: bool, then: int) -> int:
        """Bytes that allow nothing but one more turn of one byte are taken as a run."""
        head, *others = map(_plain, body.options if isinstance(body, Either) else (body,))
        quick, after = 0, self.steps[then].first
        if isinstance(head, OneOf):
            quick = head.members & ~after & ~_first(Either(tuple(others)))
        # The fork is filled in last, so a step that does nothing stands before it, for others to be joined to.
        fork = self.add(Step(FORK, (_first(body) | after) & ~quick))
        looking = self.add(self._alone(fork))
        start = self._run(quick, 0, ENDLESS, looking)
        self.steps[fork] = replace(self._fork(self.before(body, start), then, reverse=lazy), ends_a_loop=not lazy)
        if least == 1 and quick:  # The first turn too is most often a part of the run.
            usual, rare = self._run(quick, 1, ENDLESS, looking), self.before(body, start)
            return self.add(self._fork(usual, self.before(Peek(_EVERY_BYTE & ~quick), rare)))
        return self.before(Chain((body,) * least), start)

    def _run(self, members: int, least: int, most: int, then: int) -> int:
        if not most or not (members or least):
            return then
        if not members:
            return self.add(Step(FORK, 0))
        step = self._joinable(then)
        takes_the_rest = members == members_of(PLAIN) and most == ENDLESS and self.steps[then].kind == ACCEPT
        is_certain = not least and (step.is_certain or takes_the_rest)
        # A shape is quicker than a run, since the next step need not wait to learn its length.
        if least == most <= LONGEST_SHAPE and len(ranges_of(members)) == 1:
            if step.most or step.closes != NO_GROUP or len(step.shape) + most > LONGEST_SHAPE:
                step = self._alone(then)
            return self.add(replace(step, first=members, shape=(members,) * most + step.shape, is_certain=False))
        step = self._alone(then) if step.most else step
        first = members if least else members | step.first
        return self.add(replace(step, first=first, members=members, least=least, most=most, is_certain=is_certain))

    def _fork(self, preferred: int, other: int, *, reverse: bool = False) -> Step:
        preferred, other = (other, preferred) if reverse else (preferred, other)
        members = self.steps[preferred].first
        return Step(FORK, members | self.steps[other].first, preferred, other, members=members)

    def _joinable(self, number: int) -> Step:
        """The step itself, if more can be done at its start, or else an empty one before it."""
        step = self.steps[number]
        return step if step.kind == MATCH and step.opens == NO_GROUP else self._alone(number)

    def _alone(self, then: int) -> Step:
        return Step(MATCH, self.steps[then].first, then, is_certain=self.steps[then].is_certain)


def _plain(tree: Tree) -> Tree:
    return _plain(tree.parts[0]) if isinstance(tree, Chain) and len(tree.parts) == 1 else tree


def _cell(tree: Tree) -> tuple[int, int] | None:
    """The members and the delimiter, if it is any number of the first and then the second."""
    match tree:
        case Chain((Repeat(OneOf(members), 0, None), OneOf(end))) if end.bit_count() == 1 and not end & members:
            return (members, end.bit_length() - 1) if members else None
    return None


def _may_be_empty(tree: Tree) -> bool:
    match tree:
        case Chain(parts):
            return all(map(_may_be_empty, parts))
        case Either(options):
            return any(map(_may_be_empty, options))
        case Capture(_, body):
            return _may_be_empty(body)
        case Repeat(body, least):
            return not least or _may_be_empty(body)
    return isinstance(tree, Peek)


def _first(tree: Tree) -> int:
    """At least all the bytes that it can start with."""
    match tree:
        case OneOf(members):
            return members
        case Chain(parts) | Either(parts):
            members = 0
            for part in parts:
                members |= _first(part)
                if isinstance(tree, Chain) and not _may_be_empty(part):
                    break
            return members
        case Capture(_, body) | Repeat(body):
            return _first(body)
    return _EVERY_BYTE if isinstance(tree, Leave) else 0
