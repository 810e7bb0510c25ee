"""`--cfg job`, which prints a command's settings in place of running it."""

import argparse
from importlib import import_module

from experiments.commands.shared import read_config, split_source
from experiments.config.interpolation import as_yaml
from mse.errors import InputError
from mse.parts.aliases import has_key, value_at

_SCHEMAS = {
    "run": ("experiments.evaluation.study", "Study"),
    "tune": ("experiments.evaluation.study", "Study"),
    "assess": ("experiments.assessment.settings", "AssessSettings"),
    "refpts": ("experiments.refpts.settings", "RefptsSettings"),
    "forecast": ("experiments.forecast.settings", "ForecastSettings"),
    "mixed": ("experiments.forecast.mixed", "MixedForecastSettings"),
    "index": ("mse.parts.settings", "Settings"),
}


def print_composed(command: str, arguments: argparse.Namespace) -> None:
    """One YAML document for each cell. As in Hydra, nothing is checked and no default is added."""
    if not arguments.cfg:
        raise InputError("--resolve and --package go with --cfg job. Add it.")
    if command == "index":
        from experiments.indexing import index_config

        config = index_config(*split_source(arguments.words))
    else:
        config = read_config(arguments, studies=command in ("run", "tune"))[0]
    module, name = _SCHEMAS[
        "mixed" if command == "forecast" and config.gives("stocks") else command
    ]
    plugins = {"plugins": [str(each.path) for each in config.plugins]} if config.plugins else {}
    documents = []
    for cell in config.variants(getattr(import_module(module), name), resolve=arguments.resolve):
        values, heading = cell.values | plugins, []
        if (key := arguments.package) not in (None, "_global_"):
            if not has_key(values, key) or not isinstance(values := value_at(values, key), dict):
                raise InputError(f"--package: {key} is not a group of settings that is given.")
            heading.append(f"@package {key}")
        if cell.labels:
            labels = cell.labels | ({} if cell.weight == 1 else {"weight": cell.weight})
            heading.append(" ".join(", ".join(f"{k}={x}" for k, x in labels.items()).split()))
        documents.append("".join(f"# {line}\n" for line in heading) + as_yaml(values))
    print("---\n".join(documents), end="")
