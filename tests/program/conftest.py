"""The installed command and package, as a user meets them. scripts/test installs a wheel and runs these."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("NETRISK_BUILD", ROOT / "build"))
INSTALLED = Path(sys.executable).with_name("netrisk")


class Command:
    def __init__(self, *program):
        self.program = [str(word) for word in program]

    def words(self, *arguments):
        return [*self.program, *map(str, arguments)]

    def __call__(self, *arguments, code=0, **options):
        done = subprocess.run(
            self.words(*arguments), capture_output=True, text=True, timeout=300, check=False, **options
        )
        assert code is None or done.returncode == code, done.stderr
        return done

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)


def built(name):
    if not (BUILD / name).exists():
        pytest.skip(f"{name} was not built")
    return BUILD / name


@pytest.fixture(scope="session")
def cli():
    return Command(INSTALLED)


@pytest.fixture(autouse=True, scope="session")
def ordinary_signals():
    """A shell starts a background job with SIGINT ignored, which the programs under test would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("SLURM_NTASKS", "SLURM_STEP_NUM_TASKS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def banks(cli, tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "banks.csv"
    path.write_text(cli("example", "--banks", 60).stdout)
    return path


@pytest.fixture(scope="session")
def edges(cli, banks):
    cli("sample", banks, "--out", banks.parent / "drawn")
    return banks.parent / "drawn" / "sample_000000.csv"


@pytest.fixture(scope="session")
def data():
    directory = Path(os.environ.get("NETRISK_DATA", "/nonexistent"))
    if not (directory / "rbi_india_2025.nodes.csv").exists():
        pytest.skip("NETRISK_DATA does not lead to the real data")
    return directory
