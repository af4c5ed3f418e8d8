"""Funding losses, fire sales and comparisons, as a user asks for them. The kernels' tests check the arithmetic."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import Command, built

import netrisk

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")
SALES = ("--holdings", "holdings.csv", "--assets", "assets.csv")


@pytest.fixture
def two_banks():
    """North lends 40 to South. Each holds 100 of a bond whose price would vanish if 2,000 were sold."""
    Path("two.csv").write_text("id,equity,total_assets,group\nNorth,100,1000,a\nSouth,50,500,b\n")
    Path("loan.csv").write_text("source,target,weight\nNorth,South,40\n")
    Path("holdings.csv").write_text("id,asset,amount\nNorth,bond,100\nSouth,bond,100\nSouth,land,50\n")
    Path("assets.csv").write_text("asset,depth\nbond,2000\n")
    return ("stress", "two.csv", "--network", "loan.csv", "--contagion", "furfine")


def table(name, key):
    return pd.read_csv(f"out/{name}.csv", index_col=key)


def test_losses_by_cause_are_those_worked_by_hand(cli, two_banks):
    cli(*two_banks, *SALES, "--funding-shortfall", 0.25, "--recovery", 0.4, "--out", "out")
    # A failed bank sells 100, so the bond falls 5%. South loses 10 in funding; North loses 24 on its loan.
    hits = table("hits", ["failing", "victim"]).money
    assert dict(hits) == pytest.approx({("North", "South"): 15, ("South", "North"): 29})
    causes = table("causes", "cause").money_mean
    assert dict(causes) == pytest.approx({"first_shock": 75, "loans": 12, "funding": 5, "fire_sales": 5, "total": 97})
    assert list(table("groups", "group").sort_index().money_total) == pytest.approx([64.5, 32.5])


def test_a_bank_has_its_own_recovery_and_minimum(cli, two_banks):
    Path("two.csv").write_text("id,equity,recovery,minimum_capital\nNorth,100,,70\nSouth,50,25%,\n")
    assert cli.json(*two_banks)["metrics"]["contagion_defaults"]["mean"] == 0.5
    Path("two.csv").write_text("id,equity,recovery,minimum_capital\nNorth,100,,70\nSouth,50,0.26,\n")
    assert cli.json(*two_banks)["metrics"]["contagion_defaults"]["mean"] == 0


def test_holdings_may_be_wide_and_scenarios_may_mark_down(cli, two_banks):
    Path("shocks.csv").write_text("id,fall\nbond,10%\nland,20%\n")
    by_flags = cli.json(*two_banks, *SALES, "--markdown", "bond=10%", "--markdown", "land=0.2")
    Path("holdings.csv").write_text("Bank,bond,land\nNorth,100,\nSouth,100,50\n")
    by_file = cli.json(*two_banks, *SALES, "--shock", "shocks.csv")
    assert by_file["metrics"] == by_flags["metrics"]
    assert [node["vulnerability"]["mean"] for node in by_file["nodes"]] == pytest.approx([0.1, 0.4])


def test_a_range_of_shocks_is_each_shock_alone(banks):
    model = netrisk.fit(banks)
    ranged = model.stress(10, shock="0:0.3:0.1", funding_shortfall=0.1).scenarios.loss_mean
    alone = [model.stress(10, shock=k / 10, funding_shortfall=0.1).metrics["mean"].loss for k in range(4)]
    assert list(ranged) == pytest.approx(alone, rel=1e-9)


def test_a_comparison_is_of_the_same_networks(banks):
    before = pd.read_csv(banks)
    after = before.assign(equity=before.equity * 1.5).iloc[::-1]
    model = netrisk.fit(before, model="constrained")
    test = model.stress(12, compare=after)
    changes = [
        netrisk.stress(network, after).metrics["mean"].loss - netrisk.stress(network, before).metrics["mean"].loss
        for network in model.sample(12)
    ]
    assert max(changes) < 0
    found = test.differences.loc["loss", ["mean", "q05", "q95"]]
    assert list(found) == pytest.approx([np.mean(changes), *np.quantile(changes, [0.05, 0.95])], rel=1e-7)


def test_python_and_the_kernels_give_the_commands_result(cli, two_banks):
    words = ("stress", "two.csv", "--contagion", "none", *SALES, "--shock", 0.8)
    printed = cli.json(*words)
    # Both sell all, and the bond falls by a tenth. That is all that South has left.
    assert printed["scenarios"][0]["money"] == pytest.approx(
        {"total": 140, "first_shock": 120, "loans": 0, "funding": 0, "fire_sales": 20}
    )
    tables = {name: pd.read_csv(f"{name}.csv") for name in ("holdings", "assets")}
    result = netrisk.stress(None, pd.read_csv("two.csv"), contagion="none", shock=0.8, **tables)
    assert result.to_dict()["metrics"] == printed["metrics"]
    emulated = Command(built("netrisk-cuda-on-cpu")).json(*words, "--backend", "cuda")
    assert emulated["scenarios"][0]["money"] == pytest.approx(printed["scenarios"][0]["money"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--contagion debtrank --funding-shortfall 0.1", "is not defined for --contagion debtrank"),
        ("--contagion eisenberg-noe --holdings holdings.csv --assets assets.csv", "is not defined for"),
        ("--haircut 0.2", "--haircut needs --funding-shortfall"),
        ("--assets assets.csv", "--assets needs --holdings"),
        ("--holdings holdings.csv", "--holdings needs --assets"),
        ("--holdings holdings.csv --markdown gold=0.1", "holds 'gold'"),
        ("--holdings holdings.csv --markdown bond=10", "from 0 to 1"),
        ("--holdings stranger.csv --assets assets.csv", "lacks: 'West'"),
        ("--holdings huge.csv --assets assets.csv", "Are both in one unit?"),
        ("--compare other.csv", "'South'"),
        ("--shock 0.3:0.1", "0.3:0.1"),
    ],
)
def test_what_is_not_defined_is_refused(cli, two_banks, flags, words):
    Path("stranger.csv").write_text("id,asset,amount\nWest,bond,1\n")
    Path("huge.csv").write_text("id,asset,amount\nNorth,bond,5000\n")
    Path("other.csv").write_text("id,equity\nNorth,200\nEast,1\n")
    assert words in cli(*two_banks[:4], *flags.split(), code=2).stderr


@pytest.mark.parametrize(
    "holdings", ["id,asset,amount\nNorth,bond,\nSouth,bond,9\n", "id,bond,land\nNorth,n.a.,1\nSouth,9,\n"]
)
def test_a_missing_holding_is_not_zero_unless_asked(cli, two_banks, holdings):
    Path("holdings.csv").write_text(holdings)
    assert "--missing" in cli(*two_banks, *SALES, code=2).stderr
    assert cli.json(*two_banks, *SALES, "--missing", "zero")["causes"]["money"]["fire_sales"]["mean"] == 0


def test_an_asset_that_is_spelt_in_two_ways_is_named(cli, two_banks):
    Path("holdings.csv").write_text("id,asset,amount\nNorth,bond,100\nSouth,Bond,100\n")
    assert "'Bond' and 'bond' are taken for different assets" in cli(*two_banks, *SALES).stderr


def test_the_european_banks_of_2020_run_as_they_are(cli, data):
    Path("assets.csv").write_text("asset,volatility,daily_volume\nsovereign_IT,0.004,5000\n")
    files = (data / "eba2020.nodes.csv", "--holdings", data / "eba2020.holdings.csv", "--assets", "assets.csv")
    flags = ("--contagion", "none", "--markdown", "sovereign_IT=10%", "--column", "group=country")
    printed = cli("stress", *files, *flags, "--out", "out").stdout
    holdings = pd.read_csv(files[2]).query("asset == 'sovereign_IT'").set_index("id").amount
    first = np.minimum(holdings / 10, pd.read_csv(files[0], index_col="id").equity[holdings.index]).sum()
    assert table("causes", "cause").money_mean.first_shock == pytest.approx(first)
    assert table("groups", "group").money_total.idxmax() == "IT"
    assert re.search(r"Banc[ao]", printed)
