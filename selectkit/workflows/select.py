"""`selectkit select`: a file in, and the chosen rows out, with a record of the choice."""

from pathlib import Path

import numpy as np

from selectkit.core.strategy import name_of, parameters_of
from selectkit.core.version import __version__
from selectkit.data.cells import to_json
from selectkit.data.outputs import check_output, replacing
from selectkit.data.reading import default_output, sha256
from selectkit.data.writing import output_format, write_rows
from selectkit.workflows.choosing import strategy_for
from selectkit.workflows.dataset import Config, Dataset, Summary, input_files, read_table
from selectkit.workflows.picking import pick, token_budget

FORMAT_VERSION = 1


def run(config: Config) -> Summary:
    token_budget(config["budget"])
    data = Dataset(read_table(config["data"], config), config)
    strategy = strategy_for(data, config)
    out = Path(config["out"]).expanduser() if config["out"] else default_output(config["data"], "selected")
    record = out.with_name(f"{out.name}.selection.json")
    for path in (out, record):
        check_output(path, input_files(config))
    output_format(out, data.table, config["annotate"])

    chosen = pick(data, strategy, config["budget"], config["seed"], np.arange(len(data)))
    order = np.argsort(chosen.indices)
    rows = chosen.indices[order]
    weights = None if chosen.weights is None else chosen.weights[order].tolist()
    numbers = data.table.input_rows(rows).tolist()
    extra = {"selectkit_row": numbers, "selectkit_weight": weights or [None] * len(rows)} if config["annotate"] else {}
    contents = {
        "format_version": FORMAT_VERSION,
        "selectkit": __version__,
        "strategy": name_of(strategy),
        "details": chosen.details,
        "config": {**config, "strategy": {"name": name_of(strategy), **parameters_of(strategy)}},
        "input": {
            "path": config["data"],
            "rows": len(data) + len(data.table.skipped),
            "sha256": sha256(config["data"]),
        },
        "indices": numbers,
        "weights": weights,
    }
    with replacing(out, record) as (rows_file, record_file):
        write_rows(data.table, rows, out, rows_file, extra)
        record_file.write(f"{to_json(contents, indent=1)}\n".encode())
    details = {name: value for name, value in chosen.details.items() if name != "strategy"}
    return {
        "message": f"Selected {len(rows):,} of {len(data):,} rows.",
        "selected": len(rows),
        "strategy": name_of(strategy),
        "details": details,
        **data.summary(),
        "out": str(out),
        "record": str(record),
    }
