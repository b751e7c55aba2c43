import json
import shutil
import signal
import sys
from collections import Counter
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from crossdock.cli.app import run
from crossdock.instances import read

from support.manual import EXAMPLES

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        seen[item.function] += 1
        if (sample := item.get_closest_marker("sample")) and seen[item.function] > sample.args[0]:
            item.add_marker("thorough")


@pytest.fixture(autouse=True)
def ctrl_c_reaches_python():
    """CP-SAT, as the oracles and rivals run it, leaves a process that Ctrl-C would kill."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


class Output(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """An empty working folder, but for the manual's example files."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def cli(workdir, capfd):
    def call(*arguments):
        capfd.readouterr()
        status = run(list(map(str, arguments)))
        return Output(status, *capfd.readouterr())

    return call


@pytest.fixture
def program(workdir):
    """The start of a command line that runs crossdock in a process of its own."""
    return [sys.executable, "-P", "-m", "crossdock.cli"]


@pytest.fixture(scope="session")
def depot():
    return read(EXAMPLES / "depot.json")
