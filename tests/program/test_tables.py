"""Text tables that could be misread: each gives the right amounts, or a message that names the cause."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netrisk

HEADER = "Bank,Lending,Borrowing,Equity\n"
ROWS = "Ash,120,80,31\nBeech,45,130,12\nYew,210,165,44\n"
LENT = {"Ash": 120, "Beech": 45, "Yew": 210}
LOANS = np.array([[0, 4, 7, 0], [2, 0, 5, 9], [6, 1, 0, 0], [0, 3, 8, 0]])

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")


def saved(text, name="t.csv"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def lent(tables, **options):
    return netrisk.fit(tables, links=3, **options).nodes["out_strength"].to_dict()


def loans(text, **options):
    """As the reader gives them, by the ids of their ends."""
    read, _ = netrisk._inputs.known_network(saved(text), None, netrisk._options.keywords("measure", **options))
    return {(read.ids[i], read.ids[j]): amount for i, j, amount in zip(*read.arrays(), strict=True)}


def loans_among(ids):
    return {(ids[i], ids[j]): LOANS[i, j] for i, j in zip(*LOANS.nonzero(), strict=True)}


def matrix(header, labels, separator=","):
    rows = ([label, *row] if label else row for label, row in zip(labels, LOANS, strict=True))
    return header + "".join(separator.join(map(str, row)) + "\n" for row in rows)


BY_NUMBER = {"columns": {"id": "#1", "out_strength": "#2", "in_strength": "#3"}}
LONG = "LEI_Code,Period,Item,Label,Amount\n" + "".join(
    f"{bank},{period},{item},{label},{amount * factor}\n"
    for period, factor in ((202312, 3), (202412, 1))
    for bank, row in (("Ash", (120, 80)), ("Beech", (45, 130)), ("Yew", (210, 165)))
    for item, label, amount in zip((2401, 2402), ("Lending", "Borrowing"), row, strict=True)
)
YEARS = "Bank,Lending,,Borrowing,\n,2023,2024,2023,2024\nAsh,1,120,2,80\nBeech,3,45,4,130\nYew,5,210,9,165\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (ROWS, BY_NUMBER),
        ("Who,2023,2024,Rest\n" + ROWS, BY_NUMBER),
        ("Who,7,8,9\n" + ROWS, BY_NUMBER | {"header_rows": 1}),
        (HEADER + "1,2,3,4\n" + ROWS, {}),
        (HEADER + ",(1),(2),(3)\n" + ROWS, {}),
        (HEADER + ",EUR m,EUR m,EUR m\n,2024-12-31,2024-12-31,2024-12-31\n,010,020,030\n" + ROWS, {}),
        (",Lending,Borrowing,Equity\nBank,2024,2024,2024\n" + ROWS, {}),
        ("# id out_strength in_strength equity\n" + ROWS.replace(",", " "), {}),
        (HEADER + ",EUR m,EUR m,EUR bn\n" + ROWS, {"columns": {"equity": "Equity*1000"}}),
        (YEARS, {"where": {"year": 2024}}),
        (
            ",2023,,2024,\nBank,Lending,Borrowing,Lending,Borrowing\nAsh,1,2,120,80\nBeech,3,4,45,130\nYew,5,9,210,165\n",
            {"where": {"year": 2024}},
        ),
        (YEARS, {"columns": {"out_strength": "Lending 2024", "in_strength": "Borrowing 2024"}}),
        (LONG, {"where": {"period": 202412}, "columns": {"out_strength": 2401, "in_strength": 2402}}),
        (LONG, {"where": {"period": 202412}, "columns": {"item": "Label"}}),
        ("Banks, 2024\nItem,Ash,Beech,Yew,Total\nLending,120,45,210,375\nBorrowing,80,130,165,375\n", {}),
        (
            ',Company name,"Loans\nth EUR",Borrowing\n1.,Ash,120,80\n2.,Beech,45,130\n3.,Yew,210,165\n',
            {"columns": {"out_strength": "Loans th EUR"}},
        ),
    ],
)
def test_every_layout_gives_the_same_banks(text, options):
    assert lent(saved(text), **options) == LENT


def test_a_first_bank_with_small_numbers_is_no_header():
    assert lent(saved("id,out_strength,in_strength\n1,2,3\n2,7,5\n3,4,5\n")) == {"1": 2, "2": 7, "3": 4}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (HEADER.replace("Equity", "CET1 (%)") + ROWS, {}, "ratio or a percentage"),
        (HEADER.replace("Equity", "Tier 1 ratio") + ROWS, {"columns": {"equity": "#4"}}, "ratio or a percentage"),
        (HEADER + ",EUR m,EUR m,per cent\n" + ROWS, {}, "ratio or a percentage"),
        (HEADER + ",EUR m,EUR m,EUR bn\n" + ROWS, {}, "EUR million .* EUR billion"),
        ("Bank,Lending (USD),Borrowing (EUR),Equity\n" + ROWS, {}, "in USD .* in EUR"),
        ("In millions\nBank,Lending,Borrowing,Equity (TEUR)\n" + ROWS, {}, "million .* EUR thousand"),
        (YEARS, {}, "'2023', '2024'"),
        ("Bank,Lending,,Borrowing\n,home,abroad,\n" + ROWS, {}, "could both be out_strength"),
        (LONG, {"columns": {"item": "Label"}}, "second amount .* '202312', '202412'"),
        (LONG, {"where": {"Period": 2025}}, "no row has '2025'"),
        (HEADER + ROWS, {"where": {"date": 2024}}, "no input has a column 'date'"),
        ("Year," + HEADER + "2024,Ash,1,2,3\n,Beech,4,5,6\n,Yew,7,9,8\n", {"where": {"Year": 2024}}, "on every row"),
        (HEADER + ROWS.replace(",", " "), {}, "header is separated by commas and the rows are separated by spaces"),
        ("<table><tr><td>id</td></tr></table>", {}, "HTML"),
        (b"\x93NUMPY\x01\x00", {}, "binary"),
        (b"\x80\x04\x95\x00\x00\x07\x01\x02\x03\x04\x05", {}, "binary"),
        pytest.param("A remark\n" * 101 + HEADER + ROWS, {}, "first 100 rows", id="late header"),
        pytest.param(HEADER + '"' + "x\n" * 2_200_000 + '",1,2,3\n', {}, "limit of 4 MiB", id="long cell"),
    ],
)
def test_what_cannot_be_read_safely_is_named(text, options, words):
    with pytest.raises(ValueError, match=words):
        lent(saved(text), **options)


def test_the_last_letter_of_a_combining_code_page_is_kept():
    text = "out_strength,in_strength,id\n1,2,A\n5,3,B\n3,4,Vietbank".encode("cp1258")
    assert list(lent(saved(text), encoding="cp1258")) == ["A", "B", "Vietbank"]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (matrix("", [""] * 4), "1234"),
        (matrix("# loans\n", [""] * 4, " "), "1234"),
        (matrix("0,1,2,3\n", [""] * 4), "1234"),
        (matrix("a,b,c,d\n", [""] * 4), "abcd"),
        (matrix("", "abcd"), "abcd"),
        (matrix('"",V1,V2,V3,V4\n', "abcd"), "abcd"),
        (matrix('"",A.Bank,X1st,C...Co,D\n', ["A Bank", "1st", "C & Co", "D"]), ["A Bank", "1st", "C & Co", "D"]),
        (matrix("Row,ABank,x1st,C_Co,D\n", ["A bank", "1st", "C-Co", "D"]), ["A bank", "1st", "C-Co", "D"]),
        (matrix("0,11,12,13,14\n", ["11", "12", "13", "14"]), ["11", "12", "13", "14"]),
    ],
)
def test_matrices_as_other_programs_write_them(text, ids):
    assert loans(text) == loans_among(ids)


def test_shapes_of_networks_that_need_a_word():
    assert loans(",b,c,e\na,4,5,0\nb,0,2,7\n") == {("a", "b"): 4, ("a", "c"): 5, ("b", "c"): 2, ("b", "e"): 7}
    assert len(loans("0,1.5,2,2\n1.5,0,4,3\n2,4,0,5\n2,3,5,0\n")) == 12
    ring = "0,5,0\n0,0,6\n7,0,0\n"
    assert loans(ring, form="matrix") == {("1", "2"): 5, ("2", "3"): 6, ("3", "1"): 7}
    by_number = {"source": "#2", "target": "#3", "weight": "#4"}
    assert loans("202403,11,12,40\n202403,12,13,25\n", columns=by_number) == {("11", "12"): 40, ("12", "13"): 25}
    with pytest.raises(ValueError, match="could be a matrix of three nodes or a list"):
        loans(ring)
    with pytest.raises(ValueError, match="is named like a total"):
        loans(matrix(",a,b,c,Total\n", ["a", "b", "c", "Total"]))


def test_an_unlabelled_matrix_takes_the_order_of_the_node_table(cli):
    nodes = saved("id,equity\nd,9\nc,20\nb,30\na,40\n", "nodes.csv")
    bare = cli.json("stress", nodes, "--network", saved(matrix("", [""] * 4)))
    assert bare["nodes"] == cli.json("stress", nodes, "--network", saved(matrix(",d,c,b,a\n", "dcba")))["nodes"]


DATED = "date,lender,borrower,amount\n2023-12-31,a,b,1\n2023-12-31,b,a,2\n2024-12-31,a,b,4\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DATED, "1 repeated pair"),
        (DATED, "rows that differ in 'date'"),
        ("kind,lender,borrower,amount\nrepo,a,b,1\nloan,a,b,2\n", "rows that differ in 'kind'"),
        (matrix("Borrower,a,b,c,d\n", "abcd"), "transpose"),
        ("source,target,weight\nCr\u00e9dit,b,4\nb,Cre\u0301dit,5\n", "count as two nodes"),
    ],
)
def test_doubtful_networks_get_a_warning(text, words):
    assert any(words in warning for warning in netrisk.measure(saved(text)).warnings)


def test_one_input_with_the_column_is_enough_for_where(cli):
    nodes = saved("id,equity\na,10\nb,10\n", "nodes.csv")
    result = cli.json("stress", nodes, "--network", saved(DATED), "--where", "date=2024-12-31")
    alone = cli.json("stress", nodes, "--network", saved("source,target,weight\na,b,4\n"))
    assert (result["nodes"], result["warnings"]) == (alone["nodes"], alone["warnings"])


def test_two_files_in_different_units_are_refused():
    with pytest.raises(ValueError, match=r"EUR million .* EUR billion"):
        netrisk.stress(saved("source,target,Amount (EUR m)\na,b,4\n"), saved("id,Equity (EUR bn)\na,1\nb,2\n", "n.csv"))


def test_shocks_under_a_percent_header_are_in_per_cent():
    def first_shock(text):
        return netrisk.stress(LOANS, shock=saved(text)).metrics.loc["first_shock", "mean"]

    assert first_shock("id,loss (%)\n0,0.5\n1,2%\n") == pytest.approx(first_shock("id,GDP -5%\n0,0.005\n1,0.02\n"))
    with pytest.raises(ValueError, match="shares are needed"):
        first_shock("id,loss (EUR m)\n0,0.5\n")


def test_tables_are_joined_on_the_id(cli):
    assets = saved("Bank,Lending\nAsh,120\nBeech,45\nYew,210\nTotal,375\n", "assets.csv")
    debts = saved("LEI;Deposits\nYew;165\nAsh;80\nBeech;130\n", "debts.csv")
    nodes = cli.json("fit", assets, debts, "--links", 3, "--column", "in_strength=Deposits")["nodes"]
    assert [(node["id"], node["out_strength"], node["in_strength"]) for node in nodes] == [
        ("Ash", 120, 80),
        ("Beech", 45, 130),
        ("Yew", 210, 165),
    ]
    frames = [
        pd.read_csv(assets),
        pd.DataFrame({"id": ["Yew", "Ash", "Beech", "Oak"], "in_strength": [165, 80, 130, 7]}),
    ]
    with pytest.raises(ValueError, match="table 1 lacks 1 id of the other tables: 'Oak'"):
        lent(frames)
    assert lent(frames, missing="skip") == LENT
    assert lent(frames, missing="zero") == LENT | {"Oak": 0}
    with pytest.raises(ValueError, match="an earlier table as 120"):
        lent([assets, saved("id,Lending,Borrowing\nAsh,1,2\nBeech,45,3\nYew,210,9\n")])


def test_numpy_and_pandas_scalars_mean_what_python_numbers_do():
    table = netrisk.example(banks=np.int64(30), mean_degree=np.float32(5), seed=np.uint8(2))
    assert table.equals(netrisk.example(banks=30, mean_degree=5, seed=2))
    whole = pd.array([5], dtype="Int64")[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = netrisk.fit(table, links=np.float32(90), model=np.str_("uniform"), transpose=np.False_)
    assert [network.number for network in model.sample(whole, first=np.int8(126))] == [126, 127, 128, 129, 130]
    given = model.stress(whole, shock=np.float32(0.25), seed=np.array(3), recovery=np.float64(0.5))
    assert given.metrics.equals(model.stress(5, shock=0.25, seed=3, recovery=0.5).metrics)
    frame = pd.DataFrame([["Ash", 80, 120], ["Beech", 130, 45], ["Yew", 165, 210]])
    assert lent(frame, columns={"id": "#1", "out_strength": "#3", "in_strength": "#2"}) == LENT
