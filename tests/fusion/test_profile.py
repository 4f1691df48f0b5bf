import threading
from itertools import combinations

import pytest

import lazygb as gb
from lazygb.kernels.records import Iteration, Launch
from tests.fusion import pending


def one_level():
    A, level, frontier = pending.search()
    with gb.profile() as run:
        _count = pending.record_level(A, level, frontier, 1)
        gb.wait()
    return run


def profile_of(frontiers):
    levels = tuple(
        Iteration("pull" if size > 100 else "push", size, 2 * size, size * 1e-6) for size in frontiers
    )
    run = gb.profile()
    run.launches.append(Launch(("loop", "mxv"), "cpu", 1.0, 2 * sum(frontiers), iterations=levels))
    return run


def panels(run):
    pytest.importorskip("matplotlib")
    figure = run.draw()
    figure.draw_without_rendering()
    return figure.axes[0].child_axes


@pytest.mark.parametrize("direction", ["push", "pull"])
def test_a_launch_says_what_ran_where_and_which_way(backend, direction):
    with gb.config.set(direction=direction):
        run = one_level()
    assert [op for launch in run.launches for op in launch.ops] == ["assign", "mxv", "reduce"]
    assert {launch.backend for launch in run.launches} == {backend}
    (product,) = (launch for launch in run.launches if launch.direction)
    assert (product.direction, product.iterations[0].frontier) == (direction, 1)
    assert product.edges == (1 if direction == "push" else pending.SIZE - 1)


def test_a_second_run_compiles_nothing(cpu):
    one_level()
    again = one_level()
    assert (len(again.launches), again.compiles, again.compile_seconds) == (1, 0, 0)


def test_profiles_nest_and_stop_at_the_end_of_their_block():
    with gb.profile() as outer:
        first, second = one_level(), one_level()
    seen = list(outer.launches)
    one_level()
    assert outer.launches == seen
    assert [launch for launch in seen if launch.direction] == [*first.launches, *second.launches]


def test_another_threads_work_is_left_out():
    theirs = []
    with gb.profile() as ours:
        thread = threading.Thread(target=lambda: theirs.append(one_level()))
        thread.start()
        thread.join()
    assert theirs[0].launches
    assert ours.launches == []


def test_the_table_has_a_row_for_each_launch():
    heading, row, compiled = str(profile_of([1, 2000])).splitlines()
    assert heading.split() == ["backend", "direction", "edges", "ms", "operations"]
    assert row.split() == ["cpu", "both", "4,002", "1000.000", "loop", "+", "mxv"]
    assert compiled.startswith("compiled: 0")


def test_the_picture_has_a_bar_for_each_level_in_the_colour_of_its_direction():
    sizes, times = panels(profile_of([1, 40, 5000, 300, 2]))
    bars = {
        group.get_label(): {round(bar.get_center()[0]): bar.get_height() for bar in group}
        for group in sizes.containers
    }
    assert bars == {"push": {0: 1, 1: 40, 4: 2}, "pull": {2: 5000, 3: 300}}
    assert len({group[0].get_facecolor() for group in sizes.containers}) == 2
    assert times.get_ylabel() == "time (ms)"
    assert [bar.get_height() for bar in times.containers[1]] == pytest.approx([5, 0.3])


@pytest.mark.parametrize("frontiers", [[0], [10**7] * 12, [1, 70, 22798, 8599, 2], range(1, 20_000)], ids=len)
def test_no_two_texts_of_the_picture_overlap(frontiers):
    sizes, times = panels(profile_of(frontiers))
    title = sizes._left_title
    assert title.get_text().startswith(f"{len(frontiers):,} level")
    parts = [title, sizes.get_legend(), sizes.yaxis.label, times.yaxis.label, *sizes.texts, *times.texts]
    extents = [part.get_window_extent() for part in parts]
    assert not any(a.overlaps(b) for a, b in combinations(extents, 2))
    assert all(sizes.figure.bbox.count_contains(extent.corners()) == 4 for extent in extents)


def test_thousands_of_levels_keep_their_peak():
    sizes, _ = panels(profile_of([5] * 12_345 + [9999] + [5] * 8000))
    (pulled,) = (patch for patch in sizes.patches if patch.get_label() == "pull")
    assert 9999 in pulled.get_data().values
    assert len(sizes.patches) == 2


def test_a_profile_without_products_says_so():
    pytest.importorskip("matplotlib")
    assert gb.profile().draw().axes[0].texts[0].get_text() == "No matrix-vector product ran"
