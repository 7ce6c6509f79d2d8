"""The headline's arithmetic, on rows that are small enough to do by hand."""

import csv
import json

import pytest
from matplotlib.figure import Figure

from diagnb import studies


def run(method, family, trials):
    head = {"suite": "S", "n": 2, "method": method, "budget": 50, "family": family}
    return head | {"problem": family, "f 1": trials}


# Geometric means: ours 20, Steady 40, and Lucky 50, from two seeds and two misses at 100.
ROWS = [run("Ours", "A", 10), run("Ours", "B", 40), run("Steady", "A", 50), run("Steady", "B", 32)]
ROWS += [run("Lucky", "A", 25), run("Lucky", "B", None)] * 2


def test_standing():
    found = studies.standing(ROWS, "Ours")
    assert (found["best_peer"], found["problems"], found["functions_lost"]) == ("Steady", 2, 1)
    assert found["ratio"] == pytest.approx(0.5)
    assert found["against"] == pytest.approx({"Steady": 0.5, "Lucky": 0.4})
    assert list(found["by_function"].items()) == [("B", 1.25), ("A", 0.2)]
    assert found["interval"] == pytest.approx([0.2, 1.25])
    assert found["ratio_to_oracle"] == pytest.approx((10 / 25 * 40 / 32) ** 0.5)
    assert found["percent_hit"] == {"Ours": 100, "Steady": 100, "Lucky": 50}


def test_a_tie_is_no_loss_however_many_seeds_the_peer_has():
    for k in range(2, 50):
        rows = [run("Ours", "A", k), *[run("Peer", "A", k)] * 3]
        assert studies.standing(rows, "Ours")["functions_lost"] == 0


def test_tables():
    board = studies.scoreboard(ROWS, "Lucky")
    assert "| S | Ours | 2.50× | 2 | 2 | 50 % | 100 % |" in board
    assert "| S | B | 2.5× |" in board
    assert studies.ranking(ROWS[::-1]).splitlines()[2:] == [
        "| S | Ours | 20 | 100 % |",
        "| S | Steady | 40 | 100 % |",
        "| S | Lucky | 50 | 50 % |",
    ]


def test_pictures():
    dots, diamond, _ = studies.plot_ratios(Figure().subplots(), ROWS, "Ours").lines
    assert [*dots.get_xdata(), *diamond.get_xdata()] == pytest.approx([1.25, 0.2, 0.5])
    ours, *_ = studies.plot_solved(Figure().subplots(), ROWS, per_variable=True).lines
    assert ours.get_xydata().tolist() == [[1, 0], [5, 50], [20, 100], [25, 100]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[2:], "method must be .*'Steady'"),
        (ROWS[:2], "must hold a peer"),
        (ROWS[:3], "the same problems"),
        ([ROWS[0], ROWS[2] | {"budget": 99}], "the same problems, budgets"),
        ([ROWS[0], ROWS[2] | {"f 10": 1}], "budgets and targets"),
        ([row | {"f 10": 1} if row["family"] == "A" else row for row in ROWS], "same targets"),
    ],
)
def test_rows_that_cannot_be_compared(rows, message):
    with pytest.raises(ValueError, match=message):
        studies.standing(rows, "Ours")


def test_save(tmp_path):
    rows = [{"f 1": None}, {"f 1": 3, "f 10": 2}]
    studies.save(tmp_path, "s", rows, Figure(), {"Words": "text", "More": Figure()}, {"a": 2 / 3})
    assert (tmp_path / "s.csv").read_text() == "f 1,f 10\n,-\n3,2\n"
    assert "text\n\n## More\n\n![More](s-2.png)" in (tmp_path / "s.md").read_text()
    assert (tmp_path / "s-2.png").exists()
    assert json.loads((tmp_path / "s.json").read_text()) == {"a": 0.666667}


@pytest.mark.parametrize(
    ("name", "entry", "markdown"),
    [
        ("=1+1", "'=1+1", "=1+1"),
        ("<b>a|b", "<b>a|b", r"\<b\>a\|b"),
        ("$a_$\n![](x)", "$a_$\n![](x)", r"\$a\_\$ !\[\](x)"),
    ],
)
def test_a_name_stays_text(tmp_path, name, entry, markdown):
    rows = [row | {"suite": name, "family": name + row["family"]} for row in ROWS]
    tables = [studies.ranking(rows), studies.scoreboard(rows, "Ours"), studies.table(rows, "Ours")]
    for text in (*tables, studies.losses(rows, "Lucky", "Ours")):
        assert markdown in text and (name == markdown or name not in text)
    figure = studies.plot_ratios(Figure((1, 1)).subplots(), rows, "Ours").figure
    studies.save(tmp_path, "s", rows, figure, {name: "text"})
    assert f"## {markdown}\n" in (tmp_path / "s.md").read_text(encoding="utf-8")
    with (tmp_path / "s.csv").open(encoding="utf-8") as file:
        assert {row["suite"] for row in csv.DictReader(file)} == {entry}
