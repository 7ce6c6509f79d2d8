"""A picture of a table, and figure files that are the same bytes on every run."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from diagnb._output.files import write_whole
from diagnb._output.style import COLOURS, LABELS
from diagnb.paper._runs import METHODS, Run
from diagnb.paper._tables import rows_of, stubs, to_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_counts(ax: "Axes", counts: Mapping[Run, int]) -> "Axes":
    """Draw counts on a Matplotlib Axes, and return it.

    Each row of the table gets a place on the horizontal axis, and each method a marker in its own
    colour: a square for Partition 2ⁿ, a circle for bisection. The vertical scale is logarithmic,
    so equal gaps are equal ratios.
    """
    names, heads, shared = stubs(rows := rows_of(counts))
    for i, method in enumerate(METHODS):
        trials = [counts.get(row[i], float("nan")) for row in rows]
        places = [k + 0.08 * (i - 1.5) for k in range(len(rows))]
        marker = "s" if method[1] == "2n" else "o"
        ax.plot(places, trials, marker, color=COLOURS[method], label=LABELS[method])
    ax.set_xticks(range(len(rows)), [", ".join(head) for head in heads])
    ax.set(xlabel=", ".join(names), ylabel="trials", yscale="log", title=shared)
    ax.grid(color="0.92")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def save_figure(
    figure: "Figure", name: str, out: str | Path | None, counts: Mapping[Run, int]
) -> None:
    """Write a Matplotlib figure as `name`.png and `name`.pdf into the folder `out`.

    If `out` is None, nothing is written. `counts` holds the run that is drawn and its number of
    trials. It goes into the PNG's description, so that the picture can be judged later. The files
    carry no date, so the same figure gives the same bytes.
    """
    if out is not None:
        formats = {"png": {"Description": to_csv(counts)}, "pdf": {"CreationDate": None}}
        for suffix, metadata in formats.items():
            content = io.BytesIO()
            figure.savefig(content, format=suffix, dpi=150, metadata=metadata)
            write_whole(Path(str(out), f"{name}.{suffix}"), content.getvalue())
