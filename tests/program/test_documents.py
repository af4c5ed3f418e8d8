"""The manual's examples run: every `sh` and `python` block, and the C++ example against the installed library."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import BUILD, INSTALLED, ROOT, built

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh") or blocks(page, "python")], ids=lambda page: page.name
)
def test_examples_run(page, banks, edges):
    Path("banks.csv").write_bytes(banks.read_bytes())
    Path("exposures.csv").write_bytes(edges.read_bytes())
    environment = os.environ | {"PATH": f"{INSTALLED.parent}:{os.environ['PATH']}"}
    for interpreter, language in ((["bash", "-euo", "pipefail"], "sh"), ([sys.executable], "python")):
        script = "\n".join(blocks(page, language))
        done = subprocess.run(
            [*interpreter, "-c", script], env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_an_outside_project_builds_against_the_installed_library(cli, banks):
    built("libnetrisk.so")
    prefix = Path("prefix").resolve()
    subprocess.run(["cmake", "--install", BUILD, "--prefix", prefix], check=True)
    assert {path.name for path in (prefix / "bin").iterdir()} - {"netrisk-mpi"} == {"netrisk"}
    subprocess.run(
        ["cmake", "-S", ROOT / "examples/cpp", "-B", "outside", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}"],
        check=True,
    )
    subprocess.run(["cmake", "--build", "outside"], check=True)
    printed = subprocess.check_output(["outside/reciprocity", banks], text=True)
    expected = cli.json("analyze", banks, "--model", "constrained")["metrics"]["reciprocity"]["mean"]
    assert float(printed.split()[1]) == pytest.approx(expected, rel=1e-5)
