from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dist_opt_ros import InputError, run
from dist_opt_ros.files.tables.table import Table

PLAIN = "Höhe,speed,y\n1.5,-2,1000.25\n2.25,3e2,4\n0.5,7,-6\n"
NUMBERS = [[1.5, 2.25, 0.5], [-2, 300, 7], [1000.25, 4, -6]]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf16_without_mark": PLAIN.encode("utf-16-le"),
    "cp1252": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old_mac": PLAIN.replace("\n", "\r"),
    "decimal_commas": EUROPEAN,
    "grouped_digits": EUROPEAN.replace("1000", "1.000"),
    "quoted_groups": PLAIN.replace("1000.25", '"1,000.25"'),
    "declared_delimiter": "sep=;\n" + EUROPEAN,
    "title_rows": "Flight log, 3 May\n\n" + PLAIN,
    "padded_title": "Flight log,,\n,,\n" + PLAIN,
    "blank_rows": PLAIN.replace("\n", "\n\n,,\n"),
    "upper_case": PLAIN.upper(),
    "spaces": PLAIN.replace(",", " , "),
    "aligned": PLAIN.replace(",", "    "),
    "trailing_delimiter": PLAIN.replace("\n", ",\n"),
    "units_row": PLAIN.replace("y\n", "y\nm,m/s,-\n"),
    "units_in_names": PLAIN.replace("speed", "speed (m/s)"),
    "comments": "# logger 2\n" + PLAIN + "# end\n",
    "totals": PLAIN + "Total,305,998.25\n",
    "typographic_minus": PLAIN.replace("-", "\u2212"),
    "pandas_index": "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(PLAIN.splitlines())
    ),
}


def save(content):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "t.csv"


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_is_read_however_it_was_saved(way):
    table = Table(save(SAVED_AS[way]))
    assert len(table.names) == 3
    assert [table.numbers(table.find(name)).tolist() for name in ("höhe", "speed", "y")] == NUMBERS


@given(
    rows=st.lists(st.lists(st.floats(-1e12, 1e12), min_size=3, max_size=3), min_size=2, max_size=6),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
)
def test_numbers_are_read_exactly_or_refused(tmp_path_factory, rows, style):
    delimiter, mark = style
    lines = ["abc", *([repr(value).replace(".", mark) for value in row] for row in rows)]
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_text("\n".join(map(delimiter.join, lines)))
    table = Table(str(path))
    try:
        assert np.transpose([table.numbers(column) for column in range(3)]).tolist() == rows
    except InputError as error:
        assert "tables.decimal" in str(error)


def test_a_number_that_reads_both_ways_is_left_to_the_user():
    save("a;y\n1,234;2\n5,678;3\n")
    with pytest.raises(InputError, match=r"could be 1234 or 1\.234.*tables\.decimal"):
        Table("t.csv").numbers(0)
    assert Table("t.csv", "comma").numbers(0).tolist() == [1.234, 5.678]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,y\n1,2\nnan,3\n", r"t.csv, line 3 \(row 2\), column 'a': 'nan' is not a finite"),
        ("a,y\n1,2\n\n4,\n", "line 4 .* column 'y': is empty"),
        ("a,y\n1,2\n4,1O\n5,6\n", "line 3 .*'1O'"),
        ("a,y\n1O,2\n4,1\n5,6\n", "line 2 .*'1O'"),
        ("a,y\n1,2\n4,1e200\n", "past the limit"),
        ("a,y\n1,2\n1,2\n3,4,5\n1,2\n", "line 4: has 3 cells"),
        ("a,site,y\n1,north,2\n2,south,3\n", "problem.ignore=\\['site'\\]"),
        ("a,yy\n1,2\n", "no column 'y'. Did you mean 'yy'"),
        ("a,Y,y \n1,2,3\n".replace("y ", "Y"), "2 columns are named"),
        ("a,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04...", "Save the sheet as CSV"),
    ],
)
def test_a_fault_is_named_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        run({"problem": {"data": save(content), "target": "y"}})


def test_a_file_past_the_limit_is_refused_unread():
    with open("t.csv", "wb") as file:
        file.truncate(101 * 10**6)
    with pytest.raises(InputError, match="past the limit of 100 MB"):
        Table("t.csv")


@pytest.mark.parametrize("labels", ["1 0", "1 -1", "Yes no", "TRUE false", "2 1", "leak clean"])
def test_two_classes_may_be_spelt_in_any_way(labels):
    one, other = labels.split()
    save(f"a,y\n1,{one}\n1,{one}\n1,{one}\n1,{other}\n")
    result = run({"problem": {"data": "t.csv", "target": "y", "loss": "logistic"}})
    assert result.x == pytest.approx(np.log(3))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Time (s)", "{}"), ("t", "{}"), ("when", "2026-05-03 12:00:0{}"), ("n", "1{}")],
)
def test_a_time_column_is_no_sensor(name, cell):
    rows = [f"{cell.format(k)},{k % 3},{k * k % 5}\n" for k in range(8)]
    summary = run({"fusion": {"data": save(f"{name},left,right\n" + "".join(rows))}}).summary
    assert [agent["sensor"] for agent in summary["agents"]] == ["left", "right"]
