"""Finds the built-in policies and users' plug-ins, and those of them that a user asks for."""

import difflib
import hashlib
import importlib
import os
import pkgutil
import sys
import threading
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from numba.core.dispatcher import Dispatcher

from ..errors import TracekitError, notice
from ..parsers.compiled.keeping import keep_sound
from ..store.outputs import AnyPath
from .contract import Demand, Policy, Value
from .settings import labels_in, settings_of

GROUPS = ("full", "partial", "paper", "baselines", "servers", "all")
_FIRST_GROUPS = ("full", "partial", "paper", "baselines", "all")
"""No plug-in could ever take these names."""
_LOADING = threading.RLock()


@dataclass(frozen=True)
class Plugin:
    """A plug-in's source, which travels to the workers of a cluster."""

    file: str
    source: bytes

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        try:
            return cls(str(path), path.read_bytes())
        except OSError as error:
            raise TracekitError(f"Cannot read the plug-in {path}: {error.strerror}. Check the path.") from None

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()


@dataclass(frozen=True)
class Choice:
    """A policy as the user asked for it."""

    label: str
    policy: Policy
    given: Mapping[str, Value]
    plugin: Plugin | None
    by_name: bool
    """Asked for by name, so it may not be left out."""

    def resolve(self, capacity: int, demand: Demand) -> dict[str, Value]:
        settled = dict(self.given)
        for parameter in self.policy.parameters:
            if parameter.name not in settled:
                settled[parameter.name] = parameter.resolve(capacity, demand, settled)
        return dict(sorted(settled.items()))


def find(name: str, plugin: Plugin | None) -> Policy:
    with _LOADING:
        return (_plugged(plugin) if plugin else _built_in())[name]


class Catalogue:
    def __init__(self, files: AnyPath | Sequence[AnyPath] = ()) -> None:
        plugins = [Plugin.read(Path(file)) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
        with _LOADING:
            self.policies = dict(_built_in())
            self._origins: dict[str, Plugin] = {}
            for plugin in dict.fromkeys(plugins):
                for name, policy in _plugged(plugin).items():
                    if name in self._origins or name in _FIRST_GROUPS:
                        raise _taken(name, plugin.file)
                    # Any name may have been free when the plug-in was written.
                    if name in self.policies or name in GROUPS:
                        notice(f"{name} is the plug-in in {plugin.file}, which hides the built-in of that name.")
                    self.policies[name] = policy
                    self._origins[name] = plugin

    def choose(self, asked: str | None, usual: Sequence[str] = ("paper",)) -> list[Choice]:
        """With nothing asked: the `usual` policies, and every plug-in's."""
        chosen: dict[str, Choice] = {}
        text = ",".join([*usual, *self._origins]) if asked is None else asked
        for label in labels_in(text, self.policies, lambda word: self._nearest(word) is not None):
            if label in GROUPS and label not in self._origins:
                for name in self._members(label):
                    chosen.setdefault(name, Choice(name, self.policies[name], {}, self._origins.get(name), False))
            else:
                chosen |= {choice.label: choice for choice in self._named(label)}
        if not chosen:
            raise TracekitError("--policies is empty. Give names such as lru,lfu; `tracekit policies` lists them.")
        return list(chosen.values())

    def _members(self, group: str) -> list[str]:
        wanted = {"full", "partial"} if group == "paper" else {group}
        return [name for name, policy in self.policies.items() if group == "all" or wanted & set(policy.groups)]

    def _named(self, label: str) -> list[Choice]:
        name = label.partition(":")[0]
        if name in GROUPS and name not in self._origins:
            raise TracekitError(f"The group {name} takes no parameters. Name each policy, as in wlfu:window=500.")
        if name not in self.policies:
            guess = f" Did you mean {close}?" if (close := self._nearest(name)) else ""
            raise TracekitError(f"Unknown policy {name!r}.{guess} `tracekit policies` lists them all.")
        policy, plugin = self.policies[name], self._origins.get(name)
        return [Choice(each, policy, given, plugin, True) for each, given in settings_of(label, policy)]

    def _nearest(self, name: str) -> str | None:
        return next(iter(difflib.get_close_matches(name.lower(), [*self.policies, *GROUPS], n=1)), None)


@cache
def _built_in() -> dict[str, Policy]:
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = [importlib.import_module(f"{__package__}.{name}") for name in names]
    policies = [policy for module in modules for policy in _declared_in(module)]
    # Each group in turn, a policy of several groups first, and a forgetting form after its parent.
    policies.sort(key=lambda each: (GROUPS.index(each.groups[0]), -len(each.groups), each.parent or each.name))
    return {policy.name: policy for policy in policies}


@cache
def _plugged(plugin: Plugin) -> dict[str, Policy]:
    module = ModuleType(f"tracekit_plugin_{plugin.digest[:16]}")
    module.__file__ = plugin.file
    sys.modules[module.__name__] = module  # Dataclasses and numba look their module up.
    try:
        exec(compile(plugin.source, plugin.file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise TracekitError(f"The plug-in {plugin.file} does not load: {describe(error, plugin)}. Mend it.") from error
    for value in vars(module).values():
        if isinstance(value, Dispatcher):  # Its author may have asked numba to keep it on disk.
            keep_sound(value)
    policies: dict[str, Policy] = {}
    for policy in _declared_in(module):
        if policies.setdefault(policy.name, policy) is not policy:
            raise _taken(policy.name, plugin.file)
    if not policies:
        raise TracekitError(f'{plugin.file} declares no policy. Put @policy("name") above its class or function.')
    return policies


def describe(error: BaseException, plugin: Plugin | None) -> str:
    """The error in one line, with the place in the plug-in where it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if plugin and frame.filename == plugin.file]
    place = f" ({Path(plugin.file).name}, line {lines[-1]})" if plugin and lines else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:400]}{place}"


def _declared_in(module: ModuleType) -> list[Policy]:
    return [value for value in vars(module).values() if isinstance(value, Policy)]


def _taken(name: str, file: str) -> TracekitError:
    return TracekitError(f"The name {name!r} in {file} is taken. Give that policy another.")
