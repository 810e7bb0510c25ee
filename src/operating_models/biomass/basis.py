"""The setting `basis` of a biomass model, which has one usual assessment."""

from collections.abc import Mapping

from pydantic import BeforeValidator

BASIS_KEY = "operating_model.basis"


def named(usual: str) -> BeforeValidator:
    """Takes a basis that is given by its settings alone for the `usual` assessment."""

    def with_name(basis: object) -> object:
        return {"name": usual, **basis} if isinstance(basis, Mapping) else basis

    return BeforeValidator(with_name)


def add_a_prior(example: str) -> str:
    """What mends a fit that the data leave open. `example` is the key of one of its priors."""
    return f"The data do not pin the stock down. Give it a prior, such as {BASIS_KEY}.{example}."
