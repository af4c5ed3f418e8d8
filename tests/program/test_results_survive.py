"""Ordinary mishaps lose no result, and a rerun leaves no stale one."""

import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest


def names(directory="out"):
    return {path.name for path in Path(directory).glob("[!.]*")}


def limited(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


def interrupt(words, once):
    """Signals the program when `once` exists, after closing the pipe that it prints to."""
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            while not Path(once).exists():
                assert process.poll() is None
                time.sleep(0.02)
            time.sleep(0.7)
            process.stdout.close()
            process.send_signal(signal.SIGINT)
            return process.wait(60)
        finally:
            process.kill()


def test_ctrl_c_on_a_pipeline_saves_the_finished_samples(cli, banks):
    assert (
        interrupt(cli.words("analyze", banks, "--samples", 20_000_000, "--memory", "64G", "--out", "out"), "out") == 1
    )
    assert json.loads(Path("out/results.json").read_text())["partial"]


def test_a_full_disk_leaves_earlier_samples_intact(cli, banks):
    cli("sample", banks, "--samples", 6, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    sizes = sorted(path.stat().st_size for path in Path("out").glob("sample_*"))
    words = ("sample", banks, "--samples", 6, "--seed", 2, "--out", "out")
    assert "unchanged" in cli(*words, code=1, preexec_fn=limited(resource.RLIMIT_FSIZE, sizes[3])).stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_rerun_removes_only_what_netrisk_wrote_and_nobody_changed(cli, banks):
    stress = ("stress", banks, "--samples", 2, "--out", "out")
    cli(*stress, "--shock", 0.1)
    cli(*stress)
    assert "scenarios.csv" not in names()
    cli(*stress, "--shock", 0.1)
    Path("out/scenarios.csv").write_text("my notes")
    assert "also holds scenarios.csv" in cli(*stress).stderr
    assert Path("out/scenarios.csv").read_text() == "my notes"


def test_surplus_samples_go_but_another_part_of_the_series_stays(cli, banks):
    for first, count in ((0, 3), (3, 1), (0, 1)):
        cli("sample", banks, "--first", first, "--samples", count, "--out", "out")
    cli("measure", "out/sample_000000.csv", "--out", "out")
    assert {name for name in names() if name.startswith("sample_")} == {"sample_000000.csv", "sample_000003.csv"}


def test_a_rerun_keeps_permissions_and_symbolic_links(cli, banks):
    cli("fit", banks, "--out", "out")
    os.chmod("out/results.json", 0o600)
    Path("out/report.html").rename("kept.html")
    Path("out/report.html").symlink_to("../kept.html")
    cli("analyze", banks, "--samples", 2, "--out", "out")
    assert [Path(f"out/{name}").stat().st_mode & 0o777 for name in ("results.json", "metrics.csv")] == [0o600] * 2
    assert Path("out/report.html").is_symlink()
    assert "netrisk analyze" in Path("kept.html").read_text()


def test_only_a_result_that_would_replace_an_input_is_refused(cli, banks):
    Path("nodes.csv").write_bytes(banks.read_bytes())
    cli("analyze", "nodes.csv", "--samples", 2, "--out", ".")
    assert "would replace the input" in cli("stress", "nodes.csv", "--out", ".", code=2).stderr
    assert Path("nodes.csv").read_bytes() == banks.read_bytes()


@pytest.mark.parametrize("flags", ["--model max-entropy", "--density 0.5", "--model constrained --density 0.01"])
def test_a_model_that_cannot_fit_is_refused_before_it_allocates(cli, flags):
    Path("large.csv").write_text(
        "id,out_strength,in_strength\n" + "".join(f"b{k},{k % 97 + 1},{k % 89 + 1}\n" for k in range(50_000))
    )
    words = (
        "analyze",
        "large.csv",
        "--memory",
        "100M",
        "--threads",
        1,
        "--backend",
        "cpu",
        "--totals",
        "keep",
        *flags.split(),
    )
    assert "links" in cli(*words, code=2, preexec_fn=limited(resource.RLIMIT_AS, 400 << 20)).stderr
