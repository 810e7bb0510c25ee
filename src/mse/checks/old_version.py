"""Results that were simulated before the corrections of version 0.2."""

from collections.abc import Iterator

from mse.checks.evidence import Evidence


def old_version(evidence: Evidence) -> Iterator[str]:
    """Statistics are made afresh from stored rows, but the rows are as that version left them."""
    if evidence.version.split(".")[:2] == ["0", "1"]:
        yield (
            f"These results were simulated by version {evidence.version}, and predate corrections "
            "that can change a verdict. The manual's page on upgrading (docs/upgrading.md) says "
            "who is affected. Run the study again, into another folder."
        )
