import csv
import os
from functools import cache

import pytest
from helpers import SHARED
from hypothesis import HealthCheck, settings
from servers import open_folder

import tracekit

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or else each command that a test runs compiles its sources anew.
_ALWAYS = {"deadline": None, "suppress_health_check": list(HealthCheck), "database": None}
settings.register_profile("quick", max_examples=15, derandomize=True, **_ALWAYS)
settings.register_profile("landing", max_examples=60, derandomize=True, **_ALWAYS)
settings.register_profile("thorough", max_examples=1500, **_ALWAYS)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder():
    with open_folder() as path:
        yield path


@pytest.fixture(scope="session")
def real_trace(tmp_path_factory):
    """Ingests a file of the reference traces, with the options that its expected counts were made with."""

    @cache
    def ingested(file):
        with (SHARED / "expected" / "ingest.csv").open() as table:
            words = next((row["options"] for row in csv.DictReader(table) if row["file"] == file), "").split()
        options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
        return tracekit.ingest(SHARED / "traces" / file, tmp_path_factory.mktemp("real") / "real.trace", **options)

    return ingested


@pytest.fixture(scope="session")
def zipf_trace(tmp_path_factory):
    return tracekit.zipf(tmp_path_factory.mktemp("zipf") / "zipf.trace", items=500, requests=5000)


@pytest.fixture(scope="session")
def rotating_trace(tmp_path_factory):
    return tracekit.rotating_zipf(tmp_path_factory.mktemp("rotating") / "rotating.trace")
