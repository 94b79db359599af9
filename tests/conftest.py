import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from support.closed_forms import F

import rfchain
from rfchain.cli import main

os.environ["MPLBACKEND"] = "agg"

NETLISTS = Path(__file__).parents[1] / "netlists"


@pytest.fixture(params=["numpy", "compiled"])
def engine(request):
    return request.param


@pytest.fixture
def sweep(engine):
    """Sweeps some cards on each executor. Unless they bring ports, those are at the nodes in and out."""

    def run(cards, f=F, *, ports="P1 in 0\nP2 out 0", params=None, **options):
        return rfchain.parse(f"* test\n{ports}\n{cards}", **options).sweep(f, params, engine)

    return run


@pytest.fixture
def refusal():
    """The message with which some cards, from line 4 on, are refused."""

    def run(cards, f=F):
        with pytest.raises(rfchain.RFChainError) as caught:
            rfchain.parse(f"* test\nP1 in 0\nP2 out 0\n{cards}").sweep(f)
        return str(caught.value)

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def put(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return put


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Works in a copy of the shipped netlists."""
    shutil.copytree(NETLISTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    def run(*arguments, status=0):
        outcome = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    return run
