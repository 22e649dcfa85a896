"""A random plug-in whose larger caches wait at a gate, so that a test can stop a sweep at a known point."""

from pathlib import Path

_SOURCE = """
import os, time
from pathlib import Path
from tracekit.plugin import policy

@policy("gated", random=True)
class Gated:
    def __init__(self, setup):
        self.setup = setup
        Path({folder!r}, f"started-{{setup.capacity}}-{{os.getpid()}}").touch()

    def request(self, item):
        if self.setup.capacity >= {first_to_wait} and not Path({folder!r}, "open").exists():
            time.sleep(0.02)
        return self.setup.rng.random() < 0.5
"""


class Gate:
    def __init__(self, first_to_wait):
        self.folder = Path("gate").resolve()
        self.folder.mkdir()
        self.plugin = Path("gated.py")
        self.plugin.write_text(_SOURCE.format(folder=str(self.folder), first_to_wait=first_to_wait))

    def started(self):
        """The size and the process of each simulation begun."""
        return sorted(tuple(map(int, path.name.split("-")[1:])) for path in self.folder.glob("started-*"))

    def open(self):
        for path in self.folder.glob("started-*"):
            path.unlink()
        (self.folder / "open").touch()
