import os
import subprocess

import pytest

import fluxtrace
from fluxtrace._program import locate

from . import circuits


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["FLUXTRACE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def scan():
    return circuits.fluxonium_map()


@pytest.fixture(scope="session")
def fit(scan, own_cache):
    return fluxtrace.fit(*scan, model="fluxonium")


@pytest.fixture
def command():
    """Runs the program as a user would, and returns what it printed."""
    return lambda *arguments: subprocess.run([locate(), *map(str, arguments)], stdout=subprocess.PIPE, text=True,
                                             check=True).stdout
