"""`selectkit score`: every row with its score."""

from pathlib import Path

import numpy as np

from selectkit.core.errors import InputError
from selectkit.core.selecting import score, scoring
from selectkit.core.strategy import name_of, wanted_by
from selectkit.data.outputs import check_output, replacing
from selectkit.data.reading import default_output
from selectkit.data.writing import output_format, write_rows
from selectkit.workflows.choosing import strategy_for
from selectkit.workflows.dataset import Config, Dataset, Summary, input_files, read_table


def run(config: Config) -> Summary:
    data = Dataset(read_table(config["data"], config), config)
    # What serves a selection best may have no scores, or equal ones; these two find the odd rows.
    strategy = scoring(strategy_for(data, config, auto="nonlinear_leverage" if data.target else "ridge_leverage"))
    out = Path(config["out"]).expanduser() if config["out"] else _default_output(data)
    check_output(out, input_files(config))
    output_format(out, data.table, adds_columns=True)

    scores = score(data.pool(wanted_by(strategy)), strategy, seed=config["seed"])
    with replacing(out) as (file,):
        write_rows(data.table, np.arange(len(data)), out, file, {"selectkit_score": scores.tolist()})
    highest = np.argsort(-scores, kind="stable")[: config["show"]]
    return {
        "message": f"Scored {len(data):,} rows.",
        "strategy": name_of(strategy),
        **data.summary(),
        "out": str(out),
        "highest": [
            {"row": number, "score": scores[row], **data.glimpse(row)}
            for row, number in zip(highest.tolist(), data.table.input_rows(highest).tolist(), strict=True)
        ],
    }


def _default_output(data: Dataset) -> Path:
    path = default_output(data.config["data"], "scored")
    try:
        output_format(path, data.table, adds_columns=True)
    except InputError:
        return Path(f"{path.name.partition('.scored')[0]}.scored.csv")
    return path
