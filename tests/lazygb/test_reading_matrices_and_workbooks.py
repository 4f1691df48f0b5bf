"""MATLAB, Harwell-Boeing and Excel files, and the limits on what zip and XML may expand to."""

import datetime
import gzip
import io
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import lazygb as gb
from lazygb._cli import main
from lazygb.io import GraphFileError, GraphFileWarning
from lazygb.io._bytes import expansion
from tests.lazygb.reading import edges, labels_of, opened

pytestmark = pytest.mark.filterwarnings("error")

DENSE = np.array([[0, 1.5, 0], [-2, 0, 0], [0, 0, 0]])
SPARSE = scipy.sparse.csc_array(DENSE)
ENTRIES = {(1, 2): 1.5, (2, 1): -2}
EDGE_ROWS = [("From", "To", "Weight"), ("007", "Zoë", 1.125), ("Zoë", "a,\tb", 950)]
NAMED = {("007", "Zoë"): 1.125, ("Zoë", "a,\tb"): 950}
SHEET = "xl/worksheets/sheet1.xml"


def matlab(variables, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "variables",
    [
        {"G": SPARSE},
        {"G": DENSE, "n": 3, "title": "text"},
        {"network": SPARSE, "group": SPARSE[:, :2]},
        {"Problem": {"name": "x", "Zeros": SPARSE.T, "A": SPARSE, "aux": {"M": SPARSE.T}}},
    ],
)
def test_the_graph_is_found_among_matlab_variables(variables):
    content = matlab(variables, do_compression=True)
    assert edges(content) == edges(gzip.compress(content)) == ENTRIES
    assert labels_of(content) == [1, 2, 3]
    assert list(gb.io.read(opened(content))) == [(0, 1), (1, 0)]


def test_a_matlab_file_of_version_4_is_known_by_its_suffix(tmp_path):
    (tmp_path / "old.mat").write_bytes(matlab({"G": SPARSE}, format="4"))
    assert edges(tmp_path / "old.mat") == ENTRIES


def test_small_matlab_integers_do_not_wrap():
    content = matlab({"G": np.array([[0, 200], [200, 0]], np.uint8)})
    assert edges(content, directed=False, dup_op="plus") == {(1, 2): 400, (2, 1): 400}


def test_of_several_matlab_matrices_the_caller_chooses():
    content = matlab({"A": SPARSE.T, "data": {"B": SPARSE}})
    with pytest.raises(GraphFileError, match=r"'A', 'data\.B'; pass variable="):
        edges(content)
    assert edges(content, variable="data.B") == ENTRIES
    with pytest.raises(GraphFileError, match="no matrix 'C'"):
        edges(content, variable="C")
    with pytest.raises(GraphFileError, match="no variables to choose"):
        edges("0 1\n", variable="A")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matlab({"G": SPARSE})[:-9], "cut short"),
        (matlab({"G": DENSE}).replace(b"\x09\0\0\0\x48", b"\x08\0\0\0\x48"), "damaged"),  # crashes SciPy
        (matlab({"G": DENSE[:, :2]}), "square or sparse"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_matlab_file_without_a_readable_graph_says_why(content, message):
    with pytest.raises(GraphFileError, match=message):
        edges(content)


def boeing(type, formats, *parts, right_hand_sides=""):
    counts = [*(1 for _ in parts), 0][:3] + [1] * bool(right_hand_sides)
    header = ["A title", "".join(f"{count:14}" for count in [sum(counts), *counts])]
    header += [f"{type:14}{3:14}{3:14}{2:14}{0:14}", formats, *["F 1 0"] * bool(right_hand_sides)]
    return "\n".join([*header, *parts, right_hand_sides])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (boeing("RUA", "(4I1) (2I1) (1P,2D8.1)", "1233", "21", "-2.0D+001.50D+00"), ENTRIES),
        (boeing("rua", "(4i2)(2i2)(1P2F6.1)", " 1 2 3 3", " 2 1", " -20.0  15.0"), ENTRIES),
        (
            boeing("RUA", "(4I2)(2I2)(2E9.1)(1E9.1)", "1 2 3 3", "2 1", "-2. 1.5", right_hand_sides="9."),
            ENTRIES,
        ),
        (boeing("RUA", "(4I2)(2I2)(2E9.1)", "1 2 3 3", "2 1", "1.0-100 0.0"), {(2, 1): 1e-100, (1, 2): 0}),
        (boeing("psa", "(4I2)(2I2)", "1 3 3 3", "1 3"), {(1, 1): True, (1, 3): True, (3, 1): True}),
        (boeing("iza", "(4I2)(2I2)(2I2)", "1 3 3 3", "1 3", "0 4"), {(1, 1): 0, (1, 3): -4, (3, 1): 4}),
    ],
    ids=["fields that touch", "a scale", "right-hand sides", "a long exponent", "a pattern", "skew"],
)
def test_harwell_boeing_and_rutherford_boeing(text, expected):
    assert edges(text) == edges(text.replace("\n", "  \r\n")) == expected


def test_what_scipy_writes_as_harwell_boeing(tmp_path):
    array = scipy.sparse.csc_array(np.random.default_rng(0).normal(size=(30, 40)).round(1) * 1e-120)
    scipy.io.hb_write(tmp_path / "a.rua", array)
    assert (gb.io.to_scipy_sparse(gb.io.read(tmp_path / "a.rua")) != array).nnz == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (boeing("pua", "(4I2)(2I2)", " 1 2 3 3", " 2"), "line 6: .*declares 2 rows"),
        (boeing("pua", "(4I2)(2I2)", "1 3 2 3", "2 1"), "pointers"),
        (boeing("pua", "(4I2)(2I2)", "1 2 3 3", "2 4"), "row 4 is outside"),
        (boeing("pua", "(4I2)(2I2)", "1 2 3 3", "2 x"), "line 6: the row 'x'"),
        (boeing("psa", "(4I2)(2I2)", "1 2 3 3", "2 1"), "both sides"),
        (boeing("pse", "(4I2)(2I2)", "1 2 3 3", "2 1"), "finite elements"),
        (boeing("rua", "(4I2)(2I2)", "1 2 3 3", "2 1"), "line 4: .*formats"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_damaged_harwell_boeing_file_names_the_cause(text, message):
    with pytest.raises(GraphFileError, match=message):
        edges(text)


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_sheet_edited(edit):
    with zipfile.ZipFile(io.BytesIO(workbook(Sheet=EDGE_ROWS))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {SHEET: edit(members[SHEET])})


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sheet1": EDGE_ROWS, "Sheet2": []},
        {"Sheet1": [("Who knows whom",), (), *((None, *row) for row in EDGE_ROWS)]},
        {"People": [("Id", "Label"), (1, "Zoë")], "Ties": EDGE_ROWS},
        {"Old": EDGE_ROWS[:2], "Edges": EDGE_ROWS},
        {"Sheet1": [("From;To;Weight",), ("007;Zoë;1,125",), ("Zoë;a,\tb;950",)]},
    ],
    ids=["plain", "with a title and a margin", "by headings", "by name", "in one column"],
)
def test_a_workbook_reads_like_its_sheet_of_edges(sheets):
    assert edges(workbook(**sheets)) == NAMED


def test_the_options_of_an_edge_list_apply_to_a_workbook():
    content = workbook(A=[(1, 2.0, "1.500"), (2, 3, 0.25)], B=[(5, 6, 7), (6,)])
    with pytest.raises(GraphFileError, match="'A', 'B'; pass sheet="):
        edges(content)
    assert edges(content, sheet="A", decimal=",") == {(1, 2): 1500, (2, 3): 0.25}
    assert edges(zipped({"book.xlsx": content}), sheet="A", columns=(1, 0)) == {(2, 1): True, (3, 2): True}
    assert edges(content, sheet="B", format="adjlist") == {(5, 6): True, (5, 7): True}
    with pytest.raises(GraphFileError, match="no sheet 'C'"):
        edges(content, sheet="C")


def test_an_error_in_a_workbook_names_its_row():
    with pytest.raises(GraphFileError, match="line 5: the weight 'heavy'"):
        edges(workbook(Sheet=[*EDGE_ROWS, (), ("a", "b", "heavy")]))


@pytest.mark.parametrize(("id", "change"), [(datetime.date(2024, 3, 1), "a date"), (1.234e17, "rounded")])
def test_an_id_that_excel_may_have_changed_is_pointed_out(id, change):
    other = "TP53" if change == "a date" else 5
    with pytest.warns(GraphFileWarning, match=f"line 2: .*{change}"):
        edges(workbook(Sheet=[("from", "to"), (other, id)]))
    assert edges(workbook(Sheet=[("from", "to", "weight", "note"), (1, 2, 3, id)])) == {(1, 2): 3}


def test_rows_beyond_a_sheets_recorded_size_are_read():
    assert edges(with_sheet_edited(lambda xml: xml.replace(b'ref="A1:C3"', b'ref="A1:B2"'))) == NAMED


def test_a_workbook_without_openpyxl_says_what_to_install(monkeypatch, tmp_path, capsys):
    (tmp_path / "a.xlsx").write_bytes(zipped({"xl/workbook.xml": ""}))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert main(["bfs", str(tmp_path / "a.xlsx")]) == 1
    assert "pip install 'lazygb[excel]'" in capsys.readouterr().err


def test_the_command_line_names_its_own_flag_for_the_sheet(tmp_path, capsys):
    (tmp_path / "a.xlsx").write_bytes(workbook(A=[(1, 2)], B=[(3, 4)]))
    command = ["bfs", str(tmp_path / "a.xlsx"), "--output", "-", "--backend", "numpy"]
    assert main(command) == 1
    assert "pass --sheet NAME" in capsys.readouterr().err
    assert main([*command, "--sheet", "B"]) == 0
    assert capsys.readouterr().out.split() == ["vertex,value", "3,0", "4,1"]


PADDING = b" " * (3 << 20)


@pytest.mark.parametrize(
    "pack",
    [
        lambda: zipped({"edges.txt": b"0 1\n" + PADDING}),
        lambda: gzip.compress(zipped({"edges.txt": b"0 1\n" + PADDING})),
        lambda: gzip.compress(b"<graphml>" + PADDING),
        lambda: with_sheet_edited(lambda xml: xml + PADDING),
        lambda: with_sheet_edited(
            lambda xml: xml.replace(
                b"</sheetData>",
                b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (r, r) for r in range(4, 99))
                + b"</sheetData>",
            )
        ),
    ],
    ids=["zip", "zip in gzip", "XML in gzip", "workbook", "gaps in a sheet"],
)
def test_input_that_expands_past_the_limit_is_refused(pack, monkeypatch):
    monkeypatch.setattr(expansion, "ALWAYS_ALLOWED", 1 << 20)
    with pytest.raises(GraphFileError, match="expands past the limit"):
        edges(pack())


def test_small_or_ordinary_archives_are_within_the_limit(monkeypatch):
    assert edges(zipped({"edges.txt": b"0 1\n" + PADDING})) == {(0, 1): True}
    monkeypatch.setattr(expansion, "ALWAYS_ALLOWED", 1)
    assert len(edges(zipped({"edges.txt": "".join(f"{i} 0\n" for i in range(999))}))) == 999
    assert edges(gzip.compress(b"0 1\n" + PADDING)) == {(0, 1): True}


@pytest.mark.parametrize(
    "declarations",
    [
        '<!ENTITY a "ha"><!ENTITY b "&a;&a;">',
        f'<!ENTITY a "{"ha" * 101}">',
        '<!ENTITY a SYSTEM "names.txt">',
        '<!ATTLIST node note CDATA "ha">',
    ],
    ids=["nested", "long", "external", "a default"],
)
def test_xml_that_could_expand_without_bound_is_refused(declarations):
    pytest.importorskip("networkx")
    doctype = f"<!DOCTYPE x [{declarations}]>".encode()
    for content in (
        doctype + b"<graphml></graphml>",
        doctype + b"<gexf></gexf>",
        with_sheet_edited(doctype.__add__),
    ):
        with pytest.raises(GraphFileError, match="could expand without bound"):
            edges(content)
