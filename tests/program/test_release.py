"""What was released stays: the results of whole commands, a pickled model, and the calls of the C++ interface."""

import pickle
import subprocess
import sys

import pytest
from conftest import BUILD, INSTALLED, ROOT, built

RELEASE = ROOT / "tests/release"
sys.path.insert(0, str(RELEASE))
import pins  # noqa: E402


@pytest.mark.parametrize("command", pins.COMMANDS)
def test_a_command_gives_its_released_result(command):
    assert list(pins.differences(pins.result_of([INSTALLED], command), pins.stored()[command])) == []


@pytest.mark.parametrize("command", [command for command in pins.COMMANDS if not command.startswith("fit")])
def test_the_kernels_give_the_released_result(command):
    result = pins.result_of([built("netrisk-cuda-on-cpu")], command, "--backend", "cuda")
    assert list(pins.differences(result, pins.stored()[command])) == []


def test_a_released_pickle_draws_the_same_networks():
    model = pickle.loads((RELEASE / "model_format_1.pickle").read_bytes())
    expected = pins.stored()["analyze banks.csv --samples 6 --model extended --reciprocity 0.2 --links 50"]
    assert list(pins.differences(model.analyze(6).to_dict(), expected)) == []


def test_a_program_written_for_the_release_compiles_and_runs():
    built("libnetrisk.so")
    compiler = ["c++", "-std=c++20", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include"]
    linked = [f"-L{BUILD}", "-lnetrisk", f"-Wl,-rpath,{BUILD}"]
    subprocess.run([*compiler, RELEASE / "released_calls.cpp", *linked, "-o", "released"], check=True)
    assert "keeps the released calls" in subprocess.check_output(["./released", RELEASE], text=True)
