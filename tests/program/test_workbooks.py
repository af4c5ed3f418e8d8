"""Workbooks written by another program, openpyxl."""

import datetime
import zipfile

import openpyxl
import pytest

HEADER = ["Bank", "Interbank Assets", "Interbank Liabilities"]


def save(sheets, change=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save("book.xlsx")


def strengths(cli, *flags):
    return {node["id"]: node["out_strength"] for node in cli.json("fit", "book.xlsx", "--links", 1, *flags)["nodes"]}


def test_a_formatted_workbook_reads_as_it_is_shown(cli):
    rows = [
        ["Banks, 2024"],
        [],
        HEADER,
        [None, "EUR m", "EUR m"],
        [7, 1.234, 2],
        ["NA", "1.000,5", 4],
        ["Crédit <&>", 9, 1],
    ]
    rows += [["Total", 1010.734, 7], [], ["Source: survey"]]
    save(
        {"Notes": [["Read me"]], "Data": [[None, *row] for row in rows]},
        lambda s: setattr(s["B5"], "number_format", "000"),
    )
    assert strengths(cli) == {"007": 1.234, "NA": 1000.5, "Crédit <&>": 9}


def test_several_tables_need_sheet(cli):
    save({"2023": [HEADER, ["a", 1, 2], ["b", 2, 1]], "2024": [HEADER, ["a", 5, 6], ["b", 6, 5]]})
    assert "Choose one with --sheet" in cli("fit", "book.xlsx", code=2).stderr
    assert strengths(cli, "--sheet", "2024") == strengths(cli, "--sheet", 2) == {"a": 5, "b": 6}
    assert "Its sheets are '2023', '2024'" in cli("fit", "book.xlsx", "--sheet", "x", code=2).stderr


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("=1+1", "never calculated"),
        (datetime.date(2024, 5, 1), "(date "),
        (True, "'TRUE'"),
        ("#DIV/0!", "#DIV/0!"),
        (None, "blank"),
    ],
)
def test_cells_that_are_not_amounts_are_named(cli, cell, words):
    save({"Data": [HEADER, ["a", 1, 2], ["b", cell, 1]]})
    message = cli("fit", "book.xlsx", code=2).stderr
    assert "sheet 'Data', row 3, column B" in message
    assert words in message


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(cli):
    save({"Data": [HEADER]})
    with (
        zipfile.ZipFile("book.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/big.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(bytes(1 << 20))
    assert "beyond the limit of 256 MiB" in cli("fit", "book.xlsx", code=2).stderr
