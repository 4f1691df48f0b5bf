import sys
from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import lazygb as gb
from tests.fusion import pending

MARKUP = '<em class="x">a</em> & </pre>'


class View(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.texts, self.images = [], [], []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "img":
            self.images.append(ElementTree.fromstring(b64decode(dict(attributes)["src"].partition(",")[2])))

    def handle_data(self, text):
        self.texts.append(text)


def test_a_matrix_and_a_vector_show_their_entries():
    A = gb.Matrix.from_coo([0, 1], [1, 0], [2.5, 7.5])
    assert {"2.5", "7.5"} <= set(View(A).texts)
    assert {"5.0", "15.0"} <= set(View((A.reduce_rowwise() * 2).new()).texts)


def test_a_large_matrix_shows_a_few_rows():
    view = View(pending.ring())
    assert view.tags.count("tr") < 25
    assert "999" in view.texts


def test_a_plan_shows_its_picture_and_its_listing():
    pytest.importorskip("matplotlib")
    plan = pending.bfs_level()
    view = View(plan)
    assert [image.tag for image in view.images] == ["{http://www.w3.org/2000/svg}svg"]
    assert "\n".join(view.texts) == str(plan)
    assert plan.draw()._repr_png_().startswith(b"\x89PNG")


def test_a_profile_shows_its_picture_and_the_ends_of_a_long_table():
    pytest.importorskip("matplotlib")
    A, x = pending.ring(1.0), pending.ones()
    with gb.profile() as run:
        for _ in range(30):
            A.mxv(x).new().wait()
    view = View(run)
    assert (len(view.images), view.tags.count("tr")) == (1, 22)
    assert "10 more launches" in view.texts


def test_without_matplotlib_they_show_as_text(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    A, level, frontier = pending.search()
    _count = pending.record_level(A, level, frontier, 1)
    plan = gb.plan()
    with gb.profile() as run:
        gb.wait()
    for shown in (plan, run):
        assert shown._repr_svg_() is None
        assert not View(shown).images
        assert any("assign + mxv + reduce" in text for text in View(shown).texts)


@pytest.mark.parametrize("can_draw", [True, False])
def test_names_stay_text(monkeypatch, can_draw):
    if not can_draw:
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    A, x = pending.ring(1.0), pending.ones()
    A.name = x.name = MARKUP
    total = A.mxv(x).reduce().new(name=MARKUP)
    for shown in (gb.plan(total), A, x, total):
        view = View(shown)
        assert "em" not in view.tags
        assert any(MARKUP in text for text in view.texts)
