"""Retrospective analysis (Darby and Flatman 1994; ICES 1999, Cooperative Research Report 230)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import InputError
from mse.findings import Finding, Plot, Table
from mse.histories.partial_fit import Refit
from mse.histories.peels import Peels
from mse.notes import note
from mse.numerics.arrays import log_positive, ratio
from mse.report.drawing import Drawing
from procedures.diagnostics.refits import LABELS, runs_chart, series_table

if TYPE_CHECKING:
    import pandas as pd

_BREAKS = (-70, -50, -30, -10, 10, 30, 50, 70)
_SHORT_SURVEY = 5
OUTLIER = 50
"""The size of 100 ln(estimate / reference) beyond which an estimate is an outlier."""


@dataclass(frozen=True)
class Retrospective(Peels):
    """The full fit, and the same assessment with 1, 2, ... years left off."""

    def findings(self) -> list[Finding]:
        """Mohn's rho, the fans, each peel's outcome and the log-ratio statistics."""
        import pandas as pd

        fitted = sum(run.belief is not None for run in self.peels)
        failed = len(self.peels) - fitted
        if failed:
            note(
                f"{failed} of {len(self.peels)} retrospective peels failed, and are not in Mohn's "
                "rho."
            )
        rho = pd.DataFrame(
            {
                "quantity": list(self.rho),
                "rho": list(self.rho.values()),
                "peels": fitted,
                "failed": failed,
            }
        )
        ends = pd.DataFrame(
            {
                "last_year": [run.data.last_year for run in self.peels],
                "status": [run.status for run in self.peels],
            }
        )
        for name in self.full.series:
            ends[f"{name}_change"] = self.changes(name)
        ends["short_surveys"] = [self._short_surveys(run) for run in self.peels]
        titles = {
            name: f"{LABELS[name]}, rho = {value:+.2f}" if fitted else LABELS[name]
            for name, value in self.rho.items()
        }
        findings: list[Finding] = [
            Plot(
                "retrospective",
                "Retrospective fans",
                Drawing(runs_chart, self.full, self.peels, titles, len(self.peels) + 15),
                "The same assessment, as it would have stood in earlier years.",
            ),
            Table(
                "mohns_rho",
                "Mohn's rho",
                rho,
                "The mean of (peel - full) / full in each peel's last year with catches. Above "
                "zero, new data lower the estimate."
                + " SAM's default is the year after that."
                * self._runs_ahead,
            ),
            Table(
                "retrospective_peels",
                "Each peel against the full fit",
                ends,
                f"Changes are (peel - full) / full. A survey left with under {_SHORT_SURVEY} "
                "years is named, since it can cause a jump.",
                shares=[name for name in ends if name.endswith("_change")],
            ),
            Table(
                "retrospective",
                "Every peel's estimates",
                series_table([self.full, *self.peels]),
                shown=False,
            ),
        ]
        if fitted and self.full.at_age:
            table = self.log_ratios()
            groups = table[~table.ages.str.isdigit()].iloc[:, :6]
            caption = (
                "p = 100 ln(peel / full) in each peel's last year. Outliers are the percentage "
                "beyond 50 either way."
            )
            findings += [
                Table("retrospective_groups", "Log ratios of F and numbers", groups, caption),
                Table(
                    "retrospective_log_ratios",
                    "Log ratios by age, with histograms",
                    table,
                    shown=False,
                ),
            ]
        return findings

    @property
    def _runs_ahead(self) -> bool:
        stock = self.full.belief and self.full.belief.at_age
        return bool(stock and stock.last_year > self.full.data.last_year)

    def log_ratios(self) -> pd.DataFrame:
        """The bias, spread and histogram of 100 ln(peel / full), by age and by group of ages."""
        import pandas as pd

        full = self.full.at_age
        if full is None:
            raise InputError(
                "Log ratios need estimates by age, which this assessment does not give. Use rho."
            )
        ages = full.ages.values
        groups = {str(age): ages == age for age in ages} | {
            "recruits": ages == ages[0],
            "partly recruited": (ages > ages[0]) & (ages < full.ages.fbar[0]),
            "fully recruited": (ages > ages[0]) & (ages >= full.ages.fbar[0]),
            "all": ages >= ages[0],
        }
        bins = [f"below_{_BREAKS[0]}", *(f"from_{edge}" for edge in _BREAKS)]
        pairs = [
            [stock.between(run.data.last_year, run.data.last_year) for stock in (run.at_age, full)]
            for run in self.peels
            if run.at_age
        ]
        rows = []
        for name in ("f", "stock_n"):
            ratios = [
                ratio(getattr(part, name)[0, 0], getattr(whole, name)[0, 0])
                for part, whole in pairs
            ]
            logs = 100 * log_positive(np.reshape(ratios, (-1, ages.size)))
            for group, members in groups.items():
                p = logs[:, members][np.isfinite(logs[:, members])]
                if p.size:
                    sd = p.std(ddof=1) if p.size > 1 else np.nan
                    counts = np.bincount(np.digitize(p, _BREAKS), minlength=len(bins))
                    outliers = 100 * np.mean(np.abs(p) > OUTLIER)
                    rows.append([name, group, p.size, p.mean(), sd, outliers, *counts])
        return pd.DataFrame(
            rows, columns=["quantity", "ages", "values", "bias", "sd", "outliers", *bins]
        )

    def _short_surveys(self, run: Refit) -> str:
        left = {s.name: np.any(s.index[0] > 0, axis=1).sum() for s in run.data.surveys}
        return "; ".join(
            s.name for s in self.full.data.surveys if left.get(s.name, 0) < _SHORT_SURVEY
        )


def mohns_rho_line(findings: Sequence[Finding]) -> str:
    """Mohn's rho in a sentence, if some findings have it from any peel."""
    for table in findings:
        if isinstance(table, Table) and table.name == "mohns_rho":
            rows = table.frame.dropna()
            values = [f"{LABELS[x.quantity]} {x.rho:+.2f}" for x in rows.itertuples()]
            if values:
                return f"Mohn's rho over {rows.peels.iloc[0]} peel(s): {', '.join(values)}."
    return ""
