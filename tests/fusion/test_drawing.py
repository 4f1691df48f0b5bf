"""Pictures of plans, measured as matplotlib renders them."""

import sys
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import lazygb as gb
from tests.fusion import pending

pytest.importorskip("networkx")
Figure = pytest.importorskip("matplotlib.figure").Figure

pytestmark = pytest.mark.filterwarnings("error")

SOLID = ("_input", "_operation", "_kernel", "_fold", "_turn")  # the boxes that no edge may cross


def rendered(figure):
    figure.draw_without_rendering()
    (ax,) = figure.axes
    return ax, [(text.get_text(), text.get_window_extent()) for text in ax.texts]


def words(plan):
    return [text.get_text() for text in plan.draw().axes[0].texts]


def shapes(ax, *roles):
    return [patch for patch in ax.patches if patch.get_label() in roles]


def holds(outer, inner):
    return outer.padded(1).count_contains(inner.corners()) == 4


def points_along(line):
    curves = line.get_transform().transform_path(line.get_path()).iter_bezier()
    return np.concatenate([curve(np.linspace(0, 1, 60)) for curve, _ in curves])


def assert_nothing_overlaps(figure):
    ax, texts = rendered(figure)
    boxes = [box.get_window_extent() for box in shapes(ax, *SOLID, "_loop")]
    assert texts
    assert boxes
    for (a, first), (b, second) in combinations(texts, 2):
        assert not first.padded(-0.5).overlaps(second.padded(-0.5)), (a, b)
    for text, extent in texts:
        assert holds(figure.bbox, extent), text
        assert all(holds(box, extent) or not box.overlaps(extent) for box in boxes), text
    for first, second in combinations(boxes, 2):
        assert holds(first, second) or holds(second, first) or not first.overlaps(second)
    along = np.concatenate([points_along(edge) for edge in shapes(ax, "_edge")])
    assert not any(box.get_window_extent().padded(-1).count_contains(along) for box in shapes(ax, *SOLID))


@pytest.mark.parametrize("make", pending.ALL)
def test_nothing_overlaps(make):
    assert_nothing_overlaps(make().draw())


@pytest.mark.parametrize("inches", [(6, 4), (20, 5)])
def test_a_plan_fits_the_axes_that_it_is_given(inches):
    figure = Figure(inches)
    ax = figure.add_subplot()
    assert pending.bfs_level().draw(ax) is ax
    assert_nothing_overlaps(figure)


def test_names_masks_and_semirings_are_shown_before_and_after_fusion():
    shown = words(pending.bfs_level())
    assert {"Recorded: 3 operations", "Fused: 1 kernel", "BOOL [1,000 × 1,000]"} <= set(shown)
    for part in ("level(frontier.S) << 1", "frontier(~level.S, replace) <<", "A.T.mxv(frontier, lor_land)"):
        assert sum(part in text for text in shown) == 2


def test_the_picture_says_why_kernels_are_apart():
    assert "not fused with the kernel before: the index spaces differ" in words(pending.branches())


@pytest.mark.parametrize(
    ("make", "loops"), [(pending.bfs_level, 0), (pending.loop, 1), (pending.nested_loop, 2)]
)
def test_each_loop_has_a_frame_and_a_back_edge_in_both_halves(make, loops):
    (ax,) = make().draw().axes
    assert len(shapes(ax, "_loop")) == len(shapes(ax, "_back edge")) == 2 * loops


@pytest.mark.parametrize("make", [pending.long_chain, pending.many_inputs])
def test_a_big_plan_folds_its_middle_and_keeps_its_type_size(make):
    figure = make().draw()
    ax, texts = rendered(figure)
    assert max(figure.get_size_inches()) < 24
    assert min(text.get_fontsize() for text in ax.texts) > 6
    folded = next(text for text, _ in texts if "more operations" in text)
    assert int(folded.split()[1]) + len(shapes(ax, "_operation")) == 300


def test_a_long_kernel_keeps_its_product_in_sight():
    A, x = gb.Matrix.from_dense([[1, 1], [1, 1]]), gb.Vector.from_dense([1, 1])
    with gb.while_loop(True, 3):
        for step in range(21):
            x << (A.mxv(x) if step == 10 else x + step)
    plan = gb.plan(x)
    texts = words(plan)
    fused = texts[next(k for k, text in enumerate(texts) if text.startswith("Fused")) :]
    assert "x << A.mxv(x, plus_times)" in fused
    assert sum("more operations" in text for text in fused) == 2
    assert_nothing_overlaps(plan.draw())


def test_names_are_drawn_as_text_and_not_as_markup(tmp_path):
    plan = pending.odd_names()
    assert "$\\frac{$ <b>&" in words(plan)
    plan.draw(tmp_path / "plan.svg")
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.parse(tmp_path / "plan.svg").iter()}
    assert "path" in tags
    assert "b" not in tags


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, name, start):
    assert pending.bfs_level().draw(tmp_path / name) is None
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "error", "cause"),
    [
        ("plan.doc", ValueError, "must end in"),
        ("absent/plan.png", FileNotFoundError, "no folder"),
        (".", IsADirectoryError, "it is a folder"),
    ],
)
def test_a_bad_destination_is_explained(tmp_path, name, error, cause):
    with pytest.raises(error, match=cause):
        pending.bfs_level().draw(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_empty_plan_says_so():
    assert "Nothing is pending" in words(gb.plan())


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"lazygb\[draw\]"):
        pending.bfs_level().draw()
