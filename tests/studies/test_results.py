"""The committed full-size results: they are today's, and the docs quote them rightly."""

import csv
import json
import re
import shutil
from pathlib import Path
from statistics import fmean, median

import nbformat
import pytest

from diagnb import studies
from diagnb._cli.studies import FULL_SIZE
from diagnb.studies._fingerprint import FOLDER, fingerprint
from diagnb.studies._held_out import KEPT, LEFT_OUT, versions
from diagnb.studies._measure import ALL_TARGETS

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "figures" / "studies"
PAGE = " ".join((ROOT / "docs" / "studies.md").read_text(encoding="utf-8").split())


def runs(study):
    numbers = ("n", "budget", "seed", *ALL_TARGETS)
    with (RESULTS / f"{study}.csv").open(encoding="utf-8") as file:
        return [
            {k: (int(v) if v else None) if k in numbers else v for k, v in row.items() if v != "-"}
            for row in csv.DictReader(file)
        ]


def facts(study):
    return json.loads((RESULTS / f"{study}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("study", "method"), [("comparison", "NDAL"), ("peers", "Anytime"), ("anytime", "Anytime")]
)
def test_the_ratios_follow_from_the_runs(study, method):
    for suite, rows in studies.group(runs(study), "suite").items():
        stored, fresh = facts(study)[suite], studies.standing(rows, method)
        assert stored.pop("best_peer") == fresh.pop("best_peer")
        for name in fresh:
            assert stored[name] == pytest.approx(fresh[name], rel=1e-5)


@pytest.mark.parametrize("study", ["peers", "anytime", "ablation"])
def test_the_runs_are_those_of_todays_anytime(study):
    """After an edit that changes no trial, it is enough to paste the new fingerprint."""
    page = (RESULTS / f"{study}.md").read_text(encoding="utf-8")
    assert f"`{fingerprint()}`" in page, f"run `diagnb studies --only {study}`"


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("search.py", "reward = 4", "reward = 5", True),
        ("wall.py", "inner < outer", "inner <= outer", True),  # imported only through others
        ("cells.py", "0 < t < 1", "False < t < 1", True),
        ("cells.py", '"""The strand', '# A comment\n\n"""Another text. The strand', False),
        ("minimize.py", "def minimize", "def maximize", False),
    ],
)
def test_the_fingerprint_follows_the_code_that_chooses_trials(tmp_path, file, old, new, changes):
    folder = shutil.copytree(FOLDER, tmp_path / "copy")
    code = (folder / file).read_text(encoding="utf-8")
    assert old in code
    (folder / file).write_text(code.replace(old, new, 1), encoding="utf-8")
    assert (fingerprint(folder) != fingerprint()) == changes


@pytest.mark.parametrize("study", ["comparison", "peers", "anytime", "ablation"])
def test_a_stored_notebook_prints_no_ratio_or_share(study):
    """Those move with the last bits of arithmetic, and would fail nbval on another machine."""
    cells = nbformat.read(ROOT / "notebooks" / "studies" / f"{study}.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    text = " ".join(o.get("text") or o["data"].get("text/markdown", "") for o in outputs)
    assert text.strip()
    assert not re.search(r"\d\.\d|\d ?[×%]", text)


def test_the_ablations_ratios_follow_from_the_runs():
    for suite, rows in studies.group(runs("ablation"), "suite").items():
        against = studies.standing(rows, "Anytime")["against"]
        fresh = {variant: 1 / ratio for variant, ratio in against.items()}
        assert facts("ablation")[suite] == pytest.approx(fresh, rel=1e-5)


@pytest.mark.parametrize("study", ["comparison", "peers", "anytime", "ablation"])
def test_the_runs_have_the_commands_size(study):
    rows, full = runs(study), FULL_SIZE[study]
    for suite, part in studies.group(rows, "suite").items():
        short = suite.endswith("trials")
        tasks = studies.suite(suite.rsplit(", ", 1)[0] if short else suite, full["size"])
        assert {row["problem"] for row in part} == {task.name for task in tasks}
        for row in part:
            long = full["budget"] * (row["n"] if study == "peers" else 1)
            assert row["budget"] == (full["short"] if short else long)
    assert max(row["seed"] for row in rows) + 1 == full.get("seeds", 1)


def held_out_claims():
    s, short = (facts("peers")[name] for name in ("Held-out", "Held-out, 200 trials"))
    hit, (low, high) = s["percent_hit"], s["interval"]
    worst = [f"{name.split()[0]} ({ratio:.1f}×)" for name, ratio in s["by_function"].items()]
    yield (
        f"needs {s['ratio']:.2f}× the trials of the best peer, {s['best_peer']}. It loses to that "
        f"peer on {s['functions_lost']} of the {s['functions']} functions.** The worst losses are "
        f"on {worst[0]}, {worst[1]} and {worst[2]},"
    )
    assert max(hit, key=hit.get) == "Anytime"
    yield f"the search hits {hit['Anytime']:.0f} % of the targets, and each peer fewer"
    for peer, ratio in s["against"].items():
        yield f"| {peer} | {ratio:.2f}× | {hit[peer]:.0f} % |"
    yield f"Its interval is {low:.2f}× to {high:.2f}×."
    yield f"On the median function the ratio is {median(s['by_function'].values()):.2f}×."
    yield f"the best peer for each function, it is {s['ratio_to_oracle']:.2f}×."
    yield f"In a short race of 200 trials it is {short['ratio']:.2f}×."
    yield f"Against dlib the ratio is {short['against']['dlib']:.2f}×."


def bbob_claims():
    bbob = {n: facts("peers")[f"BBOB {n}-D"] for n in (2, 3, 5, 10)}
    yield "The goal was at most 0.8× the trials of the best peer"
    for n in (5, 10):
        ratio, hit = bbob[n]["ratio"], bbob[n]["percent_hit"]
        own, most = hit.pop("Anytime"), max(hit.values())
        assert ratio <= 0.8 and own >= most
        yield (
            f"In {n} variables it needs {ratio:.2f}× the trials, and hits {own:.0f} % of the "
            f"targets where no peer hits over {most:.0f} %."
        )
    assert max(bbob, key=lambda n: bbob[n]["ratio"]) == 2
    yield f"least in two variables. There it loses on {bbob[2]['functions_lost']} of the 24"


def hidden_basin_claims():
    needles, bowls = (facts("anytime")[name] for name in ("Needles", "Dented bowls"))
    yield f"needs {needles['ratio']:.2f}× the trials of the best peer on the needles"
    yield f"and {bowls['ratio']:.2f}× on the bowls"
    yield f"in four variables it loses, with {bowls['by_function']['Bowl 4-D']:.1f}×."


def ndal_claims():
    suites = facts("comparison")
    for name, where, digits in ("Paper", "own problems", 0), ("BBOB 2-D", "two variables", 1):
        s = suites[name]
        yield (
            f"{where} it needs {s['ratio']:.{digits}f}× the trials of the best peer, "
            f"{s['best_peer']}, and {s['against']['DIRECT-L']:.1f}× those of"
        )
    assert all(0.6 < s["against"]["AGS"] < 1 for s in suites.values())
    yield "On every suite it is a little ahead of AGS"


def reliability_claims():
    defaults = [row for row in runs("reliability") if (row["r"], row["C"]) == ("1.3", "10.0")]
    located = {
        suite: f"{100 * fmean(row['located'] == 'True' for row in rows):.0f} %"
        for suite, rows in studies.group(defaults, "suite").items()
    }
    yield "if any trial lies within 1 % of the box's diagonal"
    yield "{Paper} of the paper's minima, {BBOB} of BBOB's and {Hidden} of the".format(**located)


def test_the_page_quotes_each_result_in_its_own_sentence():
    rest = PAGE.split("## How we measure")[0]
    for claims in (
        held_out_claims,
        bbob_claims,
        hidden_basin_claims,
        ndal_claims,
        reliability_claims,
    ):
        for claim in claims():
            assert claim in rest
            rest = rest.replace(claim, "", 1)
    assert not re.findall(r"[\d.]+ ?[×%]|\d+ of", rest), "a figure that no claim checks"


def test_the_page_reads_the_ablation_rightly():
    suites = facts("ablation")
    assert all(max(ratios, key=ratios.get) == "No descents" for ratios in suites.values())
    assert f"A grid of {len(suites['Needles'])} variants" in PAGE
    for variant in "Every size in every round", "Descents from the best trial only":
        assert min(suites[name][variant] for name in ("Needles", "Dented bowls")) > 1.3
    most = {name: max(ratios[name] for ratios in suites.values()) for name in suites["Needles"]}
    assert min(most.values()) > 1.05, "an ingredient that shows no gain"
    slight = {name for name in most if most[name] < 1.1}
    assert slight == {"No lines", "No evolution", "Halves for thirds"}
    by_suite = studies.group(runs("ablation"), "suite")
    for name in "BBOB 5-D", "BBOB 10-D":
        hit = studies.standing(by_suite[name], "Anytime")["percent_hit"]
        assert hit["Anytime"] > max(hit["No lines"], hit["No evolution"])


def test_the_page_weighs_thirds_against_halves():
    assert all(0.9 < ratios["Halves for thirds"] < 1.1 for ratios in facts("ablation").values())

    def lead_of_halves(bbob):
        sign = {"Halves for thirds": 1, "Anytime": -1}
        return sum(
            sign.get(row["method"], 0) * sum(bool(row.get(target)) for target in ALL_TARGETS)
            for row in runs("ablation")
            if row["suite"].startswith("BBOB") == bbob
        )

    assert f"Halves hit {lead_of_halves(True)} more targets on the three BBOB suites" in PAGE
    assert f"thirds {-lead_of_halves(False)} more on the other three" in PAGE


def test_the_page_describes_the_runs():
    kept, left_out = KEPT.split(), " ".join(LEFT_OUT.values()).split()
    twice = sum(len(versions(name)) == 2 for name in kept)
    budget = {study: size.get("budget") for study, size in FULL_SIZE.items()}
    assert budget["anytime"] == budget["ablation"]
    for claim in (
        f"| {len(kept)} classic functions",
        f"The {twice} that take any number",
        f"leaves out {len(left_out)} of",
        f"| `comparison` | {budget['comparison']} |",
        f"| `peers` | {budget['peers']} per variable, and {FULL_SIZE['peers']['short']} in the",
        f"| `anytime`, `ablation` | {budget['anytime']} |",
    ):
        assert claim in PAGE
