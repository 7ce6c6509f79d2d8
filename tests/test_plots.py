"""The pictures, tested through the data on their axes."""

import io
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import diagnb
from diagnb import plots

HIMMELBLAU = diagnb.problem(10)
LINE = [(2.7, 7.5)]


def wave(x):
    return math.sin(x[0]) + math.sin(10 * x[0] / 3)


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), format="raw", dpi=20)  # whatever was drawn also renders


def labelled(ax, label):
    (artist,) = [child for child in ax.get_children() if child.get_label() == label]
    return artist


def search_of(func, bounds, maxfun, **options):
    search = diagnb.Search(func, bounds, **options)
    search.run(maxfun=maxfun)
    return search


def test_graph_is_the_function(ax):
    assert plots.graph(ax, wave, LINE) is ax
    x, z = labelled(ax, "f").get_data()
    assert (x[0], x[-1]) == LINE[0] and list(z) == [wave([u]) for u in x]


@pytest.mark.parametrize("L", [0.3, 1.5, 20])  # with the small ones, cones hide one another
def test_cones_draw_the_upper_edge_of_all_cones(ax, L):
    x = np.array([5.0, 3.1, 6.9, 4.2, 5.0, 2.0, 5.3])  # unsorted, one twice, one outside
    z = np.array([wave([u]) for u in x])
    assert plots.cones(ax, x, z, L, LINE) is ax
    grid = np.linspace(*LINE[0], 5001)
    edge = (z[:, None] - L * abs(grid - x[:, None])).max(axis=0)
    drawn = np.interp(grid, *labelled(ax, "saw-tooth").get_data())
    np.testing.assert_allclose(drawn, edge, atol=1e-12)
    ((_, lowest),) = labelled(ax, "lowest point").get_xydata()
    assert 0 <= edge.min() - lowest + 1e-12 < L * 1e-3
    assert ax.get_ylim()[0] > lowest - np.ptp([*z, lowest])  # the shade does not stretch the view


@pytest.mark.parametrize("normalize", [False, True])
def test_each_tooth_has_its_own_cells_slope(ax, normalize):
    cells = search_of(wave, LINE, 15, normalize=normalize).cells
    assert plots.sawtooth(ax, cells) is ax
    x, z = labelled(ax, "saw-tooth").get_data()
    K = np.array([cell.K for cell in sorted(cells, key=lambda cell: cell.a[0])])
    slopes = np.diff(z) / np.diff(x) * (np.ptp(LINE) if normalize else 1)
    np.testing.assert_allclose(slopes, np.column_stack([-K, K]).ravel())
    assert labelled(ax, "deepest tooth").get_xydata().tolist() == [[x[z.argmin()], z.min()]]


def test_level_curves_follow_the_function_and_show_every_trial(ax):
    points = search_of(HIMMELBLAU, HIMMELBLAU.bounds, 50).result.points
    assert plots.level_curves(ax, lambda x: x[0] + 3 * x[1], [(-6, 6), (-7, 8)], points) is ax
    np.testing.assert_array_equal(labelled(ax, "trials").get_offsets(), points)
    contours = ax.collections[0]
    assert len(contours.levels) > 5
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        np.testing.assert_allclose(path.vertices @ [1, 3], level, atol=1e-9)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-6, 6), (-7, 8))


@pytest.mark.parametrize("trials", [3, 3000])
def test_dots_keep_a_given_size_and_stay_clear_of_the_frame(ax, trials):
    plots.level_curves(ax, lambda x: 1, [(0, 1), (0, 1)], np.zeros((trials, 2)), size=9)
    assert labelled(ax, "trials").get_sizes().tolist() == [9]
    for spine in ax.spines.values():
        direction, distance = spine.get_position()
        assert direction == "outward" and distance > 1.5 + spine.get_linewidth()


def test_a_flat_function_has_no_level_curves(ax):
    assert not plots.level_curves(ax, lambda x: 1, [(0, 1), (0, 1)]).collections


@pytest.mark.parametrize("color", ["K", "R"])
@pytest.mark.parametrize("partition", ["bisection", "2n"])
def test_partition_colours_each_cell_and_marks_the_one_split_next(ax, color, partition):
    search = search_of(HIMMELBLAU, HIMMELBLAU.bounds, 60, partition=partition)
    cells = search.cells
    assert plots.partition(ax, cells, color) is ax
    (tiles,) = ax.collections
    assert list(tiles.get_array()) == [getattr(cell, color) for cell in cells]
    for path, cell in zip(tiles.get_paths(), cells, strict=True):
        np.testing.assert_array_equal(path.get_extents(), [cell.a, cell.b])

    search.step()
    (gone,) = {(*c.a, *c.b) for c in cells} - {(*c.a, *c.b) for c in search.cells}
    np.testing.assert_allclose(labelled(ax, "next cell").get_bbox().extents, gone)


def test_a_few_low_cells_do_not_make_all_others_one_colour(ax):
    cells = search_of(HIMMELBLAU, HIMMELBLAU.bounds, 322, r=1.1).cells
    (tiles,) = plots.partition(ax, cells, "R").collections
    shades = tiles.norm(np.sort([cell.R for cell in cells]))
    np.testing.assert_allclose(shades, np.linspace(0, 1, len(cells)), atol=0.01)


@pytest.mark.parametrize("color", ["K", "R"])
def test_a_single_cell_can_be_coloured(ax, color):
    cells = diagnb.Search(HIMMELBLAU, HIMMELBLAU.bounds).cells
    (tiles,) = plots.partition(ax, cells, color).collections
    assert tiles.norm(getattr(cells[0], color)) == 1


def test_shade_is_darker_where_the_function_is_lower(ax):
    plots.level_curves(ax, lambda x: x[0], [(0, 1), (0, 1)], shade=True)
    _, bands = ax.collections
    lightness = bands.get_facecolor()[:, :3].sum(axis=1)
    assert (bands.levels[0], bands.levels[-1]) == (0, 1) and all(np.diff(lightness) > 0)


def test_polls_are_drawn_as_trials_and_make_no_cells(ax):
    rough, fine = (
        search_of(HIMMELBLAU, HIMMELBLAU.bounds, 999, C=0, r=1.1, polish=polish)
        for polish in (False, True)
    )
    plots.level_curves(ax, HIMMELBLAU, HIMMELBLAU.bounds, fine.result.points)
    assert len(labelled(ax, "trials").get_offsets()) == fine.result.nfev > rough.result.nfev
    tiles = plots.partition(ax, fine.cells).collections[-1]
    assert list(tiles.get_array()) == [cell.R for cell in rough.cells]


def test_partition_can_be_bare(ax):
    plots.partition(ax, diagnb.Search(HIMMELBLAU, HIMMELBLAU.bounds).cells, None, mark=False)
    assert ax.collections[0].get_array() is None and not ax.patches and not ax.child_axes


def test_progress_is_the_best_value_so_far(ax):
    style = plots.method_style("local", "bisection")
    assert plots.progress(ax, [3, 5, 2, 4], **style) is ax
    line = labelled(ax, "Local, bisection")
    assert line.get_xydata().tolist() == [[1, 3], [2, 3], [3, 2], [4, 2]]
    assert (line.get_color(), ax.get_yscale()) == (style["color"], "linear")


def test_progress_with_the_minimum_is_the_error(ax):
    plots.progress(ax, [3, 5, -1], f_min=-1)
    assert list(ax.lines[0].get_ydata()) == [4, 4, 0] and ax.get_yscale() == "log"


def test_progress_passes_over_failed_trials(ax):
    plots.progress(ax, [math.nan, 3, math.nan, 2], f_min=1)
    np.testing.assert_equal(ax.lines[0].get_ydata(), [math.nan, 2, 2, 1])
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda ax: plots.graph(ax, HIMMELBLAU, HIMMELBLAU.bounds), "1 pair"),
        (lambda ax: plots.graph(ax, lambda x: None, LINE), "one real number"),
        (lambda ax: plots.cones(ax, [1, 2], [1], 1, LINE), "one value for each point"),
        (lambda ax: plots.cones(ax, [1], [math.nan], 1, LINE), "finite"),
        (lambda ax: plots.cones(ax, [1], [1], 0, LINE), "L must be"),
        (lambda ax: plots.level_curves(ax, wave, LINE), "2 pair"),
        (lambda ax: plots.level_curves(ax, HIMMELBLAU, HIMMELBLAU.bounds, [1, 2]), "shape"),
        (lambda ax: plots.sawtooth(ax, diagnb.Search(wave, LINE)), "search.cells"),
        (lambda ax: plots.partition(ax, diagnb.Search(wave, LINE).cells), "2 variable"),
        (lambda ax: plots.partition(ax, diagnb.Search(wave, LINE * 2).cells, "mu"), "'R' or 'K'"),
        (lambda ax: plots.progress(ax, []), "one number for each trial"),
        (lambda ax: plots.method_style("bisection", "local"), "estimate must be"),
    ],
)
def test_bad_input_is_named(ax, draw, cause):
    with pytest.raises(ValueError, match=cause):
        draw(ax)
