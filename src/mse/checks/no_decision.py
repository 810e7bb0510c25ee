"""A verdict on years whose advice was all agreed."""

from collections.abc import Iterator

from mse.checks.evidence import Evidence


def no_decision(evidence: Evidence) -> Iterator[str]:
    """The rule has decided nothing by the end of the main period."""
    if evidence.period in evidence.undecided:
        last = evidence.paths.years[evidence.spans[evidence.period]][-1]
        yield (
            f"All advice up to {last} is agreed_advice, so the period that is judged is no test of "
            "the rule. Project more years, or judge a later period with statistics.periods."
        )
