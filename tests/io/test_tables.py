"""What a table's reader guesses, what it says of that, and what its writer keeps."""
import csv
import datetime

import numpy as np
import pytest

from converting import convert, on_one_and_three, run

VALUES = np.round(10 + 20 * np.random.default_rng(1).random((24, 4)), 2)
NAMES = [f"{a}{b}land" for a in "ABCD" for b in "aeiouy"]
MONDAY = datetime.datetime(2021, 1, 4)


def days(count, step=1, start=MONDAY):
    return [start + datetime.timedelta(days=step * k) for k in range(count)]


def spelled(moments, form="%Y-%m-%d"):
    return [moment.strftime(form) for moment in moments]


DATES = spelled(days(24))


def table(header, labels=None, values=VALUES, between=","):
    rows = [[*([labels[i]] if labels else []), *map(str, row)] for i, row in enumerate(values)]
    return "".join(line + "\n" for line in [*([header] if header else []),
                                            *map(between.join, rows)])


@pytest.fixture
def read(tmp_path):
    """Checks the matrix, and gives the warnings."""
    def check(text, expected=VALUES, processes=1):
        (tmp_path / "a.csv").write_text(text)
        result = run(tmp_path / "a.csv", tmp_path / "a.npy", processes)
        assert result.returncode == 0, result.stderr
        np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), np.array(expected, float))
        return result.stderr.replace(str(tmp_path), "")
    return check


@pytest.mark.parametrize("header, labels", [
    ("Land,2018,2019,2020,2021", NAMES), ("Land,2021,2020,2019,2018", NAMES),
    ("Land,Kurz,2018,2019,2020,2021", [f"{name},X" for name in NAMES]),
    ("Tag,5,10,20,50", DATES), ("Tag,15,12,20,rain", DATES), ("station,17,12,25,14", NAMES),
    ("Tag,5,10,20,50", spelled(days(24), "%Y%m%d")), (",5,10,20,50", NAMES),
    ("400.5,412.1,431.9,450.2", None), ("2018,2019,2020,2021", None), ("0,1,2,3", None),
    ("Tag,15,12,20,Na", DATES), ("Soil,,,,\nsite,5,10,20,50", NAMES)])
def test_a_header_of_numbers_is_no_data(read, header, labels):
    assert "header" in read(table(header, labels))


@pytest.mark.parametrize("labels", [None, NAMES, DATES, [f"{name} site" for name in NAMES]])
def test_a_first_row_like_the_rest_is_data(read, labels):
    values = np.vstack([[100.5, 110.25, 120.5], 95 + VALUES[1:, :3]])
    assert read(table("", labels, values), values) == ""


@pytest.mark.parametrize("text", [
    "2021-01-01,ERR\n2021-01-02,1\n2021-01-03,2\n", "about 9,3,2\n1,5,4.5\n2,6,3\n"])
def test_a_spoilt_first_row_is_no_header(tmp_path, refuses, text):
    (tmp_path / "a.csv").write_text(text)
    refuses(tmp_path / "a.csv", "line 1")


def test_rows_of_bare_separators_are_passed_over_or_named(read):
    assert "line 1 was taken" in read("Report,,,\n,,,\n" + table(""))
    assert "line 25" in read(table("") + ",,,\n", np.vstack([VALUES, np.full(4, np.nan)]))


def test_a_header_may_have_a_second_level_of_numbers(read):
    assert "lines 1 to 2" in read(table(",temp,temp,salt,salt\n,100,500,100,500", DATES))


def test_rows_may_end_in_a_separator(read):
    read("a,b,c,d\n" + table(None).replace("\n", ",\n"))


def test_a_doubtful_first_row_is_named(read):
    values = np.vstack([[901.5, 700.25, 820.5, 640.5], VALUES])
    assert "line 1 is read as data" in read(table("", None, values), values)


@pytest.mark.parametrize("values", [
    np.vstack([[2018, 2019, 2020, 2021], VALUES]), np.vstack([range(4), VALUES]),
    np.column_stack([20120101 + np.arange(24), VALUES])])
def test_a_matrix_comes_back_from_a_table_whole(tmp_path, reads_as, values):
    np.save(tmp_path / "a.npy", values)
    reads_as(convert(tmp_path / "a.npy", tmp_path / "a.csv"), values)


@pytest.mark.parametrize("header", ["", "well;a;b;c;d", "# Wells\n#unit;m;m;m;2\nwell;a;b;c;d"])
@pytest.mark.parametrize("every", [1, 2])
def test_labels_may_start_with_a_hash(read, header, every):
    labels = [f"W{i}" if i % every else f"#{i}" for i in range(24)]
    assert "part of a row's label" in read(table(header, labels, between=";"))


@pytest.mark.parametrize("labels, line", [
    (DATES, "#2021-01-05,1,2,3,4"), (None, "#1,2,3,4"), (NAMES, "# Old,1,2,3,4")])
def test_a_row_that_is_commented_out_is_named(read, labels, line):
    lines = table("", labels).splitlines()
    lines[2:2] = [line, '# a note, "with a quote']
    assert "line 3 is read as the start of a comment" in read("\n".join(lines))


@pytest.mark.parametrize("cell", ["None", "NA", "-", "02134", "20120101"])
def test_text_that_looks_like_gaps_or_numbers_is_left_out(read, cell):
    assert "column 'kind'" in read(table("id,kind,a,b,c,d", [f"{n},{cell}" for n in NAMES]))


def test_other_guesses_about_columns_are_named(read):
    assert "'b' holds no number" in read("a,b,c\n1,,2\n3,,4\n", [[1, np.nan, 2], [3, np.nan, 4]])
    assert "'notes' is empty" in read("a,b,notes\n1,2,\n3,4,\n", [[1, 2], [3, 4]])
    assert "not as 0" in read("a,b\n1,None\n3,4\n", [[1, np.nan], [3, 4]])
    assert "as dates" in read("date,a\n40909,1\n40910,2\n", [[1], [2]])
    serial = np.column_stack([40909 + np.arange(24), VALUES])
    assert "spreadsheet's dates" in read(table("", None, serial), serial)


def test_doubtful_marks_are_named(read):
    assert "as parting thousands" in read("a;b\n987;1.034\n1.012;998\n", [[987, 1034], [1012, 998]])
    assert "as decimal" in read("a;b\n1;1.034\n2;2.500\n", [[1, 1.034], [2, 2.5]])
    assert read("a;b\n987;1.034\n1.5;998\n", [[987, 1.034], [1.5, 998]]) == ""
    assert "may be decimal" in read("12,5,3,25\n11,0,4,05\n", [[12, 5, 3, 25], [11, 0, 4, 5]])
    assert read("1,0\n0,1\n1,1\n", [[1, 0], [0, 1], [1, 1]]) == ""


def test_decimal_commas_are_not_taken_for_labels_and_numbers(tmp_path, refuses):
    (tmp_path / "a.csv").write_text("date,heat\n2020-01-01,39,4\n2020-01-02,38,9\n")
    refuses(tmp_path / "a.csv", "decimal commas need quotes")


@on_one_and_three
def test_text_stays_one_cell_under_another_separator(tmp_path, reads_as, processes):
    rows = [["Sales,=1+1"], ["name", "a", "b"], [' p,=2+2,"q"', "1,5", "2"], ["# so,=3+3"],
            ['5" pipe;1', "3", "4"], ["#7,x", "5", "6"]]
    (tmp_path / "a.tsv").write_text("".join("\t".join(row) + "\n" for row in rows))
    with open(convert(tmp_path / "a.tsv", tmp_path / "b.csv", processes)) as file:
        assert list(csv.reader(file)) == rows
    reads_as(tmp_path / "b.csv", [[1.5, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("text, target, expected", [
    ("Rain in May 2012\n  1.5  2 \n3 4\n", "b.tsv", "Rain in May 2012\n1.5\t2\n3\t4\n"),
    ("sep=;\na;b\n1.5;2\n", "b.tsv", "sep=\t\na\tb\n1.5\t2\n"),
    ("#a;b\n1.5;2\n", "b.tsv", "#a\tb\n1.5\t2\n")])
def test_titles_and_comments_follow_the_separator(tmp_path, text, target, expected):
    (tmp_path / "a.csv").write_text(text)
    assert convert(tmp_path / "a.csv", tmp_path / target).read_text() == expected


def on_the_wall(start, minutes, change, jump):
    """Local times across a change of the clocks, after `change` steps."""
    return spelled([start + datetime.timedelta(minutes=minutes * k + (jump if k >= change else 0))
                    for k in range(24)], "%Y-%m-%d %H:%M")


FIRSTS = [datetime.datetime(2019 + k // 12, k % 12 + 1, 1) for k in range(24)]
WEEKDAYS = [day for day in days(40) if day.weekday() < 5]
EVEN = {
    "days": DATES, "latest first": DATES[::-1], "months": spelled(FIRSTS, "%Y-%m"),
    "ends of months": spelled([day - datetime.timedelta(days=1) for day in FIRSTS]),
    "month first": spelled(FIRSTS, "%m/%d/%Y"), "day first": spelled(FIRSTS, "%d.%m.%y"),
    "named": spelled(days(24, 7), "%b %d %Y"), "years": [f"{1990 + k}-12-31" for k in range(24)],
    "quarters": [f"{2000 + k // 4}Q{k % 4 + 1}" for k in range(24)],
    "business days and a holiday": spelled(WEEKDAYS[:10] + WEEKDAYS[11:25]),
    "spring": on_the_wall(datetime.datetime(2021, 3, 28), 60, 2, 60),
    "autumn": on_the_wall(datetime.datetime(2021, 11, 7), 60, 2, -60),
    "autumn by quarters": on_the_wall(datetime.datetime(2021, 10, 31), 15, 12, -60),
    "offsets": [time + ("+02:00" if k < 3 else "+01:00") for k, time in
                enumerate(on_the_wall(datetime.datetime(2021, 10, 31), 60, 3, -60))]}


@pytest.mark.parametrize("kind", EVEN)
def test_even_dates_get_no_warning(read, kind):
    assert read(table("when,a,b,c,d", EVEN[kind])) == ""


def test_a_column_of_times_belongs_to_its_dates(read):
    labels = spelled(days(24, 0.25), "%d/%m/%Y,%H:%M")
    assert read(table("day,time,a,b,c,d", labels)) == ""


@pytest.mark.parametrize("dates, cause", [
    (2 * DATES[:12], "long table"), (sorted(3 * spelled(days(8), "%Y%m%d")), "long table"),
    (DATES[:5] + DATES[4:23], "repeat, as on lines 6 and 7"),
    (DATES[:4] + DATES[5:3:-1] + DATES[6:], "out of order, as on line 7"),
    (spelled(days(10) + days(25)[11:]), "in 1 of 23 steps, as before line 12"),
    (spelled(days(10) + days(25)[11:], "%m/%d/%Y"), "unevenly"),
    (spelled(FIRSTS[:23] + [datetime.datetime(2021, 1, 1)], "%b %Y"), "unevenly"),
    (spelled(WEEKDAYS[:10] + WEEKDAYS[16:]), "unevenly"),
    (on_the_wall(datetime.datetime(2021, 6, 9), 60, 2, 60), "unevenly")])
def test_other_dates_get_one(read, dates, cause):
    assert read(table("when,a,b,c,d", dates)).count(cause) == 1


def test_a_long_table_of_years_is_named_once_on_three_processes(read):
    values = np.column_stack([2000 + np.arange(24) % 8, VALUES])
    assert read(table("firm,year,a,b,c,d", NAMES, values), values, 3).count("long table") == 1
