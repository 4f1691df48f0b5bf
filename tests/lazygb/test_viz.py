import sys

import pytest

import lazygb as gb


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


@pytest.fixture
def A():
    return gb.Matrix.from_coo([0, 1, 2], [1, 3, 0], [5, 0, 7])


@pytest.mark.parametrize(("centered", "first_tick"), [(False, -0.5), (True, 0)])
def test_spy_marks_each_entry_stored_zeros_included(pyplot, A, centered, first_tick):
    (axes,) = gb.viz.spy(A, centered=centered).axes
    assert axes.lines[0].get_xydata().tolist() == [[1, 0], [3, 1], [0, 2]]
    assert {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}["0"] == first_tick
    assert pyplot.get_fignums() == []


def test_spy_draws_a_view_where_it_is_told_to(pyplot, A):
    figure, axes = pyplot.subplots()
    assert gb.viz.spy(A.T, axes=axes, markersize=3) is figure
    assert (axes.lines[0].get_xdata().tolist(), axes.lines[0].get_markersize()) == ([0, 1, 2], 3)


def test_draw_labels_the_vertices_and_the_edges(pyplot, A, monkeypatch):
    pytest.importorskip("networkx")
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.extend(text.get_text() for text in pyplot.gca().texts))
    gb.viz.draw(A)
    assert sorted(shown) == ["0", "0", "1", "2", "3", "5", "7"]


@pytest.mark.slow
def test_datashade_combines_the_entries_under_each_pixel(A):
    pytest.importorskip("datashader")
    pytest.importorskip("hvplot")
    image = gb.viz.datashade(A, "sum")[()]
    assert sum(value for value in image.dimension_values(2) if value == value) == 12
    assert gb.viz.datashade(A, [["count", "max"], "min"]).shape == (2, 2)


def test_datashade_says_what_to_install(A, monkeypatch):
    monkeypatch.setitem(sys.modules, "holoviews", None)
    with pytest.raises(ImportError, match="pip install hvplot datashader"):
        gb.viz.datashade(A)


@pytest.mark.parametrize("name", gb.viz.__all__)
def test_only_a_matrix_is_drawn(name):
    with pytest.raises(TypeError, match="not Vector"):
        getattr(gb.viz, name)(gb.Vector(int, 2))
