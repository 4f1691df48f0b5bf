"""Columns that are not what their place suggests, and the ordinary files that only look that way."""

import io

import numpy as np
import pytest

import lazygb as gb
from lazygb.io import GraphFileWarning
from tests.lazygb.reading import edges

pytestmark = pytest.mark.filterwarnings("error")

CONTACTS = {(7, 12): True, (9, 31): True, (7, 9): True}
ROADS = {(0, 1): 0.0031, (0, 6): 0.0058, (1, 2): 0.0143}
NAMED = {("a", "b"): True, ("b", "c"): True}


def table(*columns, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def only_warning(text, **options):
    with pytest.warns(GraphFileWarning) as caught:
        graph = edges(text, **options)
    (warning,) = caught
    return graph, str(warning.message)


@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize(
    "times",
    [
        [1500000020, 1500000020, 1500000040],
        [1500000040, 1500000030, 1500000020],
        [1500000020000, 1500000020001, 1500000040000],
        [1500000020 * 10**9] * 3,
        [1500000020.25, 1500000020.5, 1500000040.0],
        ["2017-07-14", "2017-07-13", "2017-07-15"],
        ["2017-07-14T02:40:20Z"] * 3,
        ["14.07.2017", "15.07.2017", "16.07.2017"],
        ["9:05", "9:05", "10:15"],
    ],
    ids=lambda times: str(times[0]),
)
def test_a_first_column_of_times_is_skipped_and_named(times, delimiter):
    text = table(times, *zip(*CONTACTS, strict=True), delimiter=delimiter)
    graph, message = only_warning(text)
    assert graph == CONTACTS
    assert "first column looks like times" in message
    assert "pass columns=(1, 2)" in message
    assert edges(text, columns=(1, 2)) == CONTACTS


@pytest.mark.parametrize(
    ("text", "cause", "expected"),
    [
        ("1500000020 a b\n1500000010 b c\n", "times", NAMED),
        ("1500000020 7 12 1A 2B\n1500000020 9 31 1A 1B\n1500000040 7 9 1A 1A\n", "times", CONTACTS),
        ("1500000020 7 12 0.5\n1500000040 12 9 2\n", "times", {(7, 12): 0.5, (12, 9): 2}),
        ("2017-07-14 02:40:20 a b\n2017-07-14 02:41:00 b c\n", "times", NAMED),
        ("# t i j\n1500000020 7 12\n1500000020 9 31\n1500000040 7 9\n", "'t' was not read", CONTACTS),
        ("0 0 1 0.0031\n1 0 6 0.0058\n2 1 2 0.0143\n", "numbers.*columns=\\(1, 2, 3\\)", ROADS),
        ("1;0;1;0,0031\r\n2;0;6;0,0058\r\n3;1;2;0,0143\r\n", "numbers", ROADS),
        ("1 0 1 5\n2 1 2 6\n3 2 3 7\n", "numbers", {(0, 1): 5, (1, 2): 6, (2, 3): 7}),
        ("0,0,1,0.0031,\n1,0,6,0.0058,\n2,1,2,0.0143,\n", "numbers", ROADS),
        (
            "0.0e0 5.0e0 6.0e0 0.5\n1.0e0 5.0e0 7.0e0 1.5\n",
            "numbers",
            {("5.0e0", "6.0e0"): 0.5, ("5.0e0", "7.0e0"): 1.5},
        ),
        ("0,a,b,3\n1,b,c,4\n", "numbers", {("a", "b"): 3, ("b", "c"): 4}),
        ("1,a,b\n2,b,c\n", "numbers", NAMED),
    ],
)
def test_what_comes_before_the_source_is_skipped_and_named(text, cause, expected):
    with pytest.warns(GraphFileWarning, match=cause) as caught:
        assert edges(text) == expected
    assert len(caught) == 1


def test_long_files_of_contacts_and_of_numbered_roads_are_read_whole():
    pairs = np.random.default_rng(0).permutation(90 * 90)[:3000]
    sources, targets = (ids.tolist() for ids in np.divmod(pairs, 90))
    expected = set(zip(sources, targets, strict=True))
    assert set(only_warning(table(1500000000 + 20 * np.arange(3000), sources, targets))[0]) == expected
    assert set(only_warning(table(range(3000), sources, targets, pairs / 7))[0]) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1500000020 7 12\n1500000020 9 31\n1500000040 8 10\n",
        table([20, 20, 40, 80, 100, 160], [57, 58, 57, 61, 60, 58], [60, 61, 58, 57, 63, 59]),
    ],
)
def test_what_may_be_times_is_pointed_out_but_left_in_place(text):
    graph, message = only_warning(text)
    assert "looks like times, but was read as sources; pass columns=(1, 2)" in message
    assert edges(text, columns=(0, 1, 2)) == graph


@pytest.mark.parametrize(
    "rows",
    [
        [(1500000020, 1500000031, 12), (1500000020, 1500000040, 3)],
        [(1500000020, 14, 12), (1500000021, 1400000000, 14)],
        [(1500000020, 7, 0.5), (1500000031, 9, 1.5)],
        [(1500000020, 7, 9.0), (1500000031, 9, 12.0)],
        [(1500000020, 4, 5), (1500000020, 310, 4), (1500000040, 77, 1)],
        [(1900000020, 7, 12), (700000020, 9, 31), (1500000040, 8, 10)],
        [(0, 0, 1), (1, 0, 6), (2, 1, 2)],
        [(10 * i, 10 * i + 10, i) for i in range(1, 9)],
        [(2 * i, 2 * i + 1, i) for i in range(20)],
        [("2017-07-14", "2017-07-15", 3), ("2017-07-15", "2017-07-16", 4)],
    ],
    ids=lambda rows: str(rows[0]),
)
def test_sources_that_only_resemble_times_or_row_numbers_raise_no_alarm(rows):
    assert edges(table(*zip(*rows, strict=True))) == {(u, v): weight for u, v, weight in rows}


@pytest.mark.parametrize(
    "text",
    [
        "0 1 5 0.25\n1 2 9 0.5\n2 3 4 0.75\n3 0 7 0.5\n",
        table([*range(120), *range(120)], range(500, 740), range(240), [0.5] * 240),
    ],
    ids=["a ring", "sources that count up only at first"],
)
def test_four_columns_whose_sources_count_up_keep_their_roles(text):
    graph, message = only_warning(text)
    assert "the third was read as the weight" in message
    assert graph == edges(text, columns=(0, 1, 2))


@pytest.mark.parametrize("layout", ["{} {} {}", "{}\t{}\t{}", "{},{},{}", "St. {}|{}|{}", "a {} {} {}"])
@pytest.mark.parametrize(
    "weights",
    [["950", "1.500", "20", "12.000"], ["950", "1.234"], ["-3", "-1.200"], ["7"] * 300 + ["1.500"]],
    ids=lambda weights: weights[-1],
)
def test_a_point_that_may_mark_thousands_is_named_with_its_option(layout, weights):
    text = "".join(layout.format(i // 2, i + 1, weight) + "\n" for i, weight in enumerate(weights))
    line, cell = next((line, cell) for line, cell in enumerate(weights, 1) if "." in cell)
    options = {"names": True} if "St." in layout else {}
    with pytest.warns(GraphFileWarning, match=f"line {line}: .*'{cell}' may mark thousands.*decimal=','"):
        edges(text, **options)
    assert list(edges(text, decimal=",", **options).values()) == [int(w.replace(".", "")) for w in weights]
    assert list(edges(text, decimal=".", **options).values()) == list(map(float, weights))


def test_a_few_small_weights_among_many_with_thousands_are_noticed():
    weights = ["1.500"] * 500 + ["950"] + ["2.250"] * 500
    assert "thousands" in only_warning(table([0] * 1001, range(1001), weights))[1]


@pytest.mark.parametrize(
    "weights",
    [
        ["1.500", "12.000", "950.000"],
        ["1.500"] * 300,
        ["950", "1.500", "0.250"],
        ["950", "1.500", "2.5"],
        ["950", "1.500", "1234.567"],
        ["95000", "1.500"],
        ["2", "1.125", "3"],
        ["0", "1.500"],
        ["950"] * 300 + ["1.125", "0.5"],
    ],
    ids=lambda weights: " ".join(weights[-3:]),
)
def test_ordinary_decimals_raise_no_alarm(weights):
    text = table([0] * len(weights), range(len(weights)), weights)
    assert list(edges(text).values()) == list(map(float, weights))


def test_only_the_weights_count_as_evidence_of_thousands():
    assert edges("from,to,weight,version\na,b,2.5,1.500\nb,c,20,3\n") == {("a", "b"): 2.5, ("b", "c"): 20}
    assert "thousands" in only_warning("from,to,weight,share\na,b,1.500,0.5\nb,c,20,0.25\n")[1]


STRING = (
    "#node1\tnode2\tnode1_string_id\tnode2_string_id\tcoexpression\tcombined_score\n"
    "TP53\tMDM2\t9606.P1\t9606.P2\t0.062\t0.999\nMDM2\tATM\t9606.P2\t9606.P3\t0\t0.9\n"
)


@pytest.mark.parametrize(
    "text",
    [
        STRING,
        "Exported today\n\n" + STRING,
        STRING.replace("\n", "\t\n"),
        STRING.replace("\t", ",").replace("\n", "\r\n"),
        "# Exported today\n" + STRING.replace("#", "# "),
        "#gene_a gene_b score\nTP53 MDM2 0.999\nMDM2 ATM 0.9\n",
        "#weight;u;v\n0,999;TP53;MDM2\n0,9;MDM2;ATM\n",
        "#,from,to,weight\n1,TP53,MDM2,0.999\n2,MDM2,ATM,0.9\n",
    ],
)
def test_a_header_may_start_with_a_comment_mark(text):
    assert edges(text) == {("TP53", "MDM2"): 0.999, ("MDM2", "ATM"): 0.9}


def test_options_see_a_header_that_starts_with_a_comment_mark():
    columns = ("node2", "node1", "coexpression")
    assert edges(STRING, columns=columns) == {("MDM2", "TP53"): 0.062, ("ATM", "MDM2"): 0}
    assert edges("#Drug\tGene\na\tb\nb\tc\n", header=True) == NAMED
    assert edges("#,from,to\n1,a,b\n2,b,c\n") == NAMED


def test_hashtags_are_not_taken_for_a_header():
    with pytest.raises(gb.io.GraphFileError, match="comment or an edge"):
        edges("#day1 #day2\nrain #day2\n")


@pytest.mark.parametrize("dup_op", ["secondi", gb.binary.ss.firstj])
def test_an_operator_on_positions_cannot_combine_weights(dup_op):
    with pytest.raises(ValueError, match=r"dup_op must combine two weights, but .*(secondi|firstj)"):
        gb.io.read(io.StringIO("0 1 2\n0 1 3\n"), None, dup_op)
