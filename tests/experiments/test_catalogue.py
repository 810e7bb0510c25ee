"""The description of each setting, which `mse list` and the reference print."""

from typing import Literal

from experiments.catalogue import explained_settings
from mse.parts.settings import Positive, Settings


class Example(Settings):
    word: Literal["a", "b"] | None = None
    words: tuple[Literal["a", "b"], ...] = ()
    word_or_number: Literal["a", "b"] | Positive = "a"
    table: dict[Literal["a", "b"], float] | None = None


def test_the_words_of_a_setting_are_its_only_choices_if_it_takes_nothing_else():
    assert [about.strip() for *_, about in explained_settings(Example, "")] == [
        "One of: a, b.",
        "One of: a, b.",
        "As a word, one of: a, b.",
        "",
    ]
