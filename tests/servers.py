"""Real servers, as child processes on loopback."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from helpers import ROOT, wait_until

HOST = "127.0.0.1"
SEARCHED = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])


def needs(*programs):
    absent = [program for program in programs if not shutil.which(program, path=SEARCHED)]
    return pytest.mark.skipif(bool(absent), reason=f"not installed: {', '.join(absent)}")


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(program, *arguments, port):
    def listens():
        with suppress(OSError), socket.create_connection((HOST, port)):
            return True
        return False

    command = [shutil.which(program, path=SEARCHED), *map(str, arguments)]
    with Path("server.out").open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as child:
        try:
            wait_until(listens, child)
            yield child
        finally:
            child.terminate()


@contextmanager
def connection(port):
    with socket.create_connection((HOST, port), timeout=120) as link, link.makefile("rwb") as stream:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield stream


def send(stream, text):
    stream.write(text.encode() + b"\r\n")
    stream.flush()
    return stream.readline()


@contextmanager
def open_folder():
    """One that a server can still write to once it has given up root."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


def manual(server, log):
    """The manual's lines for getting its log."""
    page = (ROOT / "docs" / "formats.md").read_text()
    cell = re.search(rf"^\| {server} \| (.*?) (?<!\\)\|", page, re.MULTILINE)[1]
    return [line.replace("\\|", "|").replace("FILE", str(log)) for line in re.findall("`(.*?)`", cell)]
