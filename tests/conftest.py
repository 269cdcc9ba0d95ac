import json
import os
import signal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from reliopt.cli import app

ROOT = Path(__file__).parent.parent


def pytest_configure():
    """A shell starts background jobs deaf to Ctrl-C, which the tests' processes would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _kernels_are_called_as_annotated():
    """Otherwise they are compiled ahead in vain, and again when they are called."""
    yield
    from reliopt._support.compiler import parallel, signatures

    wider = {"_expand", "_test"}  # a net may need more than a byte for the tokens of a place
    others = [
        (each.__module__, each.__name__, found)
        for each in parallel.every_kernel()
        for found in each.signatures
        if found != signatures.signature(each.py_func) and each.__name__ not in wider
    ]
    assert others == []


@pytest.fixture
def problems():
    return ROOT / "problems"


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cli():
    def run(*arguments, status=0):
        outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        if "--json" in arguments and outcome.stdout:
            outcome.json = json.loads(outcome.stdout, parse_constant=pytest.fail)
        return outcome

    return run


@pytest.fixture
def triangle(write):
    """Writes a network problem on three links, with any changes, and returns its path."""

    def make(keys="", rows="A,B,1,0.9\nB,C,2,0.9\nA,C,4,0.9\n", least=0.95):
        write("links.csv", "source,target,cost,reliability\n" + rows)
        return write(
            "problem.toml",
            f'kind = "network"\nlinks = "links.csv"\nminimize = "cost"\n{keys}\n'
            f"[limits]\nreliability = {{ min = {least} }}\n",
        )

    return make


@pytest.fixture
def corpus():
    if "RELIOPT_CORPUS" not in os.environ:
        pytest.skip("RELIOPT_CORPUS is not set")
    return Path(os.environ["RELIOPT_CORPUS"])
