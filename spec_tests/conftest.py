import json
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import networkx as nx
import pytest

from .support import COMMAND, county_network


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder but for `county.json`."""
    monkeypatch.chdir(tmp_path)
    Path("county.json").write_text(json.dumps(nx.adjacency_data(county_network())))
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Run the command in this process, check its exit code, and return what it printed."""
    from dualwalk.cli.main import main

    def run(line, code=0):
        exit_code = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert exit_code == code, out + err
        return out + err

    return run


@pytest.fixture
def launch(folder):
    """Start the command in a process that hears Ctrl-C, even if the tests run in the background."""
    before, started = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def start(line):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*COMMAND, *line.split()], **pipes))
        return started[-1]

    yield start
    signal.signal(signal.SIGINT, before)
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the browser extra is not installed")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)
