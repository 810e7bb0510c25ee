"""Run the published evaluations from their study files, and set our figures beside theirs.

It needs ../shared/reference/published-mse, whose READMEs give the tolerances. The exit status is 3
if any figure misses, which tells a miss from an error.
"""

import argparse
import re
import sys
from functools import partial
from pathlib import Path

import channel_plaice
import life_histories
import north_sea_cod
import pandas as pd
from comparison import DATA

from mse.notes import collect_notes
from mse.report.chart import Axis, Chart, Panel
from mse.report.chart_figure import chart_figure
from mse.report.style import COLOURS, GREY

STUDIES = {study.NAME: study for study in (north_sea_cod, life_histories, channel_plaice)}
PANELS = {
    "north-sea-cod": {
        "catch_median": "Catch (t)",
        "ssb_median": "SSB (t)",
        "risk": "Risks 1 and 3",
    },
    "life-histories": {
        "catch_over_msy": "Catch / MSY",
        "ssb_over_bmsy": "SSB / Bmsy",
        "risk": "Risk 1",
    },
    "channel-plaice": {"catch_median": "Catch (t)", "ssb_median": "SSB (t)", "risk3": "Risk 3"},
}


def options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--study", choices=STUDIES, action="append", help="a study to run; left out, all")
    add("--replicates", type=int, help="in place of each study's published number")
    add("--seed", type=int, default=1)
    add("--only", type=re.compile, default="", help="a pattern that the cases' names must hold")
    add("--all-cells", action="store_true", help="cod's whole grid of 317 cells, which takes hours")
    add("--causes", action="store_true", help="the runs that isolate the causes of the misses")
    add("--csv", type=Path, help="where to save the figures")
    add("--read", type=Path, nargs="+", help="figures that were saved, in place of a run")
    add("--plot", type=Path, help="where to draw ours against theirs")
    return parser.parse_args()


def figures(chosen):
    for name in chosen.study or STUDIES:
        run = STUDIES[name].compare
        if chosen.causes:
            run = STUDIES[name].causes
        elif chosen.all_cells and STUDIES[name] is north_sea_cod:
            run = partial(run, all_cells=True)
        for row in run(chosen.replicates, chosen.seed, chosen.only.search):
            yield {"study": name, **row}


def number(value):
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def line(row):
    form = ".1%" if row["relative"] else ".3f"
    cells = [
        *(row[key] for key in ("study", "case", "quantity")),
        *(number(row[key]) for key in ("ours", "theirs")),
        format(row["gap"], f"+{form}"),
        format(row["allowed"], form),
        "pass" if row["passed"] else "MISS",
    ]
    return f"| {' | '.join(cells)} |"


def draw(table, path):
    """A row of panels for each study. Points on the line agree with the published figure."""
    studies = [name for name in STUDIES if (table.study == name).any()]
    panels = []
    for study in studies:
        for quantity, title in PANELS[study].items():
            rows = table[(table.study == study) & table.quantity.str.startswith(quantity)]
            good, bad = rows[rows.passed], rows[~rows.passed]
            ends = [rows.theirs.min(), rows.theirs.max()]
            heading = f"{study}: {title} ({len(good)} of {len(rows)})"
            panel = Panel(Axis("Published"), Axis("Ours"), heading)
            panel.line(ends, ends, colour=GREY, width=1)
            panel.points(good.theirs, good.ours, "Within tolerance", COLOURS[0], opacity=0.7)
            panel.points(bad.theirs, bad.ours, "Beyond it", COLOURS[1], marker="cross")
            panels.append(panel)
    chart_figure(Chart(panels, columns=3, height=240)).savefig(path, dpi=100)


def main():
    chosen, rows = options(), []
    if not (chosen.read or DATA.is_dir()):
        sys.exit(f"{DATA} is absent. It is not distributed with the project.")
    if chosen.replicates is not None and chosen.replicates < 2:
        sys.exit("--replicates: give at least 2.")
    saved = chosen.read and pd.concat(map(pd.read_csv, chosen.read)).to_dict("records")
    print("| Study | Case | Quantity | Ours | Published | Gap | Allowed | |\n" + "|---" * 8 + "|")
    with collect_notes():
        for row in saved or figures(chosen):
            print(line(row), flush=True)
            rows.append(row)
    if not rows:
        sys.exit("--only: no case has such a name.")
    table = pd.DataFrame(rows)
    print()
    for study, own in table.groupby("study", sort=False):
        least = STUDIES[study].LEAST_REPLICATES
        few = f" They are meant for {least} replicates." * ((chosen.replicates or least) < least)
        print(f"{study}: {own.passed.sum()} of {len(own)} figures are within the tolerances.{few}")
    if chosen.csv:
        table.to_csv(chosen.csv, index=False)
    if chosen.plot:
        draw(table, chosen.plot)
    return 0 if table.passed.all() else 3


if __name__ == "__main__":
    sys.exit(main())
