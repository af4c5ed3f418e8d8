"""Reported exposures and totals by group: the forms that they come in, and what happens when they disagree."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netrisk

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")

BANKS = """id,out_strength,in_strength,equity,group
A,100,40,200,North
B,60,70,100,North
C,40,50,150,South
D,20,60,50,South
E,30,30,80,South
"""


@pytest.fixture
def run(cli):
    """Writes the files that are named as keywords, and fits the five banks."""

    def fit(*flags, code=0, command="fit", banks=BANKS, **files):
        Path("banks.csv").write_text(banks)
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
            flags += (f"--{name.replace('_', '-')}", f"{name}.csv")
        return cli(command, "banks.csv", *flags, code=code)

    return fit


@pytest.fixture
def drawn(run):
    def draw(*flags, **files):
        run(*flags, "--samples", 20, "--out", "drawn", command="sample", **files)
        paths = sorted(Path("drawn").glob("sample_*.csv"))
        loans = [pd.read_csv(path, converters={"weight": float}).set_index(["source", "target"]) for path in paths]
        return pd.concat([frame.weight for frame in loans], axis=1, keys=range(20)).fillna(0).sort_index()

    return draw


def test_an_edge_list_and_a_matrix_say_the_same(drawn):
    listed = drawn("--links", 14, exposures="source,target,weight\nA,B,45.5\nA,C,0\nB,A,\n")
    assert (listed.loc["A", "B"] == 45.5).all()
    assert ("A", "C") not in listed.index
    assert listed.loc["B", "A"].nunique() > 5
    assert drawn("--links", 14, exposures="lender,A,B,C\nA,,45.5,0\nB,,,\n").equals(listed)


def test_the_lowest_cap_holds(drawn):
    banks = BANKS.replace("group", "threshold").replace("200,North", "200,22").replace("150,South", "150,0")
    banks = banks.replace("North", "").replace("South", "")
    exposures = "source,target,weight\nA,B,45\nA,D,30\nB,C,25\nB,A,19\nC,D,20\nC,E,20\n"
    loans = drawn("--threshold", 0.4, "--largest", 2, banks=banks, exposures=exposures)
    assert loans.loc["A"].drop(["B", "D"]).to_numpy().max() < 22
    assert loans.loc["B"].drop(["C", "A"]).to_numpy().max() < 19
    assert list(loans.loc["C"].index) == ["D", "E"]
    assert loans.loc["D"].to_numpy().max() < 20


def test_the_three_forms_of_totals_by_group(drawn):
    def to_north(loans, lenders):
        return loans[[s in lenders and t in "AB" for s, t in loans.index]].sum().to_numpy()

    rows = drawn("--links", 14, group_totals="id,group,amount\nA,North,30\nC,North,25\nC,South,15\n")
    np.testing.assert_allclose([to_north(rows, "A"), to_north(rows, "C")], [[30] * 20, [25] * 20], rtol=1e-6)
    assert drawn("--links", 14, group_totals="id,North,South\nA,30,\nC,25,15\n").equals(rows)
    matrix = drawn("--links", 14, group_totals=",North,South\nNorth,50,110\nSouth,60,30\n")
    np.testing.assert_allclose([to_north(matrix, "AB"), to_north(matrix, "CDE")], [[50] * 20, [60] * 20], rtol=1e-6)


@pytest.mark.parametrize(
    ("flags", "files", "words"),
    [
        ([], {"exposures": "A,B,65\nA,D,55\n"}, "'A' (120 reported, 100 in total)"),
        ([], {"exposures": "A,Zed,10\n"}, "'Zed' (10). Correct their spelling, add them to the table, or give --bal"),
        ([], {"exposures": "a ,B,10\n"}, "has 'a', and banks.csv has 'A'. Spell them alike"),
        (["--threshold", 0.05], {"exposures": "A,B,45\n"}, "lending of 'A' (55) has room for 30 at most"),
        (["--largest", 2], {"exposures": "A,B,45\n"}, "should be complete falls short of its total"),
        (["--largest", 2, "--links", 12], {}, "--largest says how the loans of --exposures were chosen"),
        (["--model", "extended"], {"exposures": "A,B,45\n"}, "--model constrained"),
        (["--model", "fitness", "--links", 9], {"exposures": "A,B,45\n"}, "--model constrained"),
        (["--links", 12], {"group_totals": "id,group,amount\nA,North,130\n"}, "130"),
        (["--links", 12], {"group_totals": "id,group,amount\nA,Mars,30\n"}, "'Mars' (30)"),
        (["--links", 12], {"group_totals": "id,group,amount\nA,north,30\n"}, "Spell them alike"),
        (["--links", 12], {"group_totals": "id,group,amount\nQ,North,30\n"}, "That fails for 'Q'"),
        ([], {"exposures": "A,B,45\n", "group_totals": "id,group,amount\nA,North,30\n"}, "there add up to 45"),
        ([], {"exposures": "A,C,0\nA,D,0\nB,C,0\nB,D,0\nA,B,1\n"}, "No network"),
    ],
)
def test_evidence_that_disagrees_is_named(run, flags, files, words):
    assert words in " ".join(run(*flags, code=2, **files).stderr.split())


def test_rounding_is_absorbed_and_told(run, drawn):
    exposures = "source,target,weight\nA,B,50.2\nA,D,50.1\n"
    assert "rounding" in run(exposures=exposures).stderr
    loans = drawn(exposures=exposures)
    assert loans.loc["A"].to_numpy().tolist() == [[50.2] * 20, [50.1] * 20]


def test_a_counterparty_outside_the_table_can_go_to_the_outside_sector(drawn):
    loans = drawn("--balance", "rest", exposures="source,target,weight\nA,B,45\nA,Zed,10\n")
    np.testing.assert_allclose(loans.loc["A", "(outside sector)"], 10)
    np.testing.assert_allclose(loans.groupby("source").sum().loc["A"], 100, rtol=1e-6)


def test_with_everything_reported_the_results_are_those_of_the_network(cli, banks):
    cli("sample", banks, "--model", "constrained", "--out", "hidden")
    known = cli.json("stress", banks, "--network", "hidden/sample_000000.csv")
    reported = cli.json("stress", banks, "--exposures", "hidden/sample_000000.csv", "--samples", 3)
    assert reported["model"]["known_share"] == pytest.approx(1)
    for theirs, ours in zip(known["nodes"], reported["nodes"], strict=True):
        for figure in ("impact", "vulnerability"):
            assert [ours[figure]["q05"], ours[figure]["q95"]] == pytest.approx([theirs[figure]["mean"]] * 2, rel=1e-9)


def test_fit_says_what_is_known_and_whom_to_ask():
    banks, exposures, _ = netrisk.example_reports(60)
    summary = netrisk.fit(banks, exposures=exposures, threshold=0.1).summary
    reported = exposures.groupby("source").weight.sum().reindex(banks.id, fill_value=0).to_numpy()
    assert summary.to_dict()["model"]["known_share"] == pytest.approx(reported.sum() / banks.out_strength.sum())
    np.testing.assert_allclose(summary.nodes.known_share_lent, reported / banks.out_strength)
    most_unknown = banks.id[((banks.out_strength - reported) / banks.equity).idxmax()]
    assert summary.to_dict()["model"]["ask_next"][0] == most_unknown


def test_reported_loans_do_without_degrees_at_wider_bands():
    banks, exposures, _ = netrisk.example_reports(100)
    options = {"exposures": exposures, "threshold": 0.1}
    informed = netrisk.fit(banks, **options).analyze(200).metrics.loc["links"]
    without = netrisk.fit(banks.drop(columns=["out_degree", "in_degree", "degree"]), **options).analyze(200)
    links = without.metrics.loc["links"]
    assert links.q05 < informed.q50 < links.q95
    assert informed.q95 / informed.q05 < links.q95 / links.q05 < 8


def test_files_frames_and_a_pickle_give_one_model(cli):
    table = cli("example", "--banks", 40, "--exposures", "loans.csv", "--group-totals", "groups.csv").stdout
    Path("banks.csv").write_text(table)
    flags = ["--exposures", "loans.csv", "--group-totals", "groups.csv", "--threshold", 0.1, "--samples", 6]
    printed = cli.json("stress", "banks.csv", *flags)
    banks, exposures, totals = netrisk.example_reports(40)
    model = netrisk.fit(banks, exposures=exposures, group_totals=totals, threshold=0.1)
    assert printed["model"]["name"] == "constrained"
    assert model.stress(6).to_dict()["nodes"] == printed["nodes"]
    assert pickle.loads(pickle.dumps(model)).stress(6).to_dict() == model.stress(6).to_dict()
