"""`selectkit predict`: a stored model's labels for the rows of a file."""

from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from selectkit.campaign.decisions import by_head
from selectkit.campaign.exchange.exports import Predicted, predicted_name, write_predictions
from selectkit.campaign.exchange.outgoing import Sheet
from selectkit.campaign.featurizer import NewRows
from selectkit.campaign.model_file import read_model
from selectkit.core.command import command
from selectkit.core.options import File, Help, Names, Options
from selectkit.errors import InputError
from selectkit.files.reading import Input, input_files
from selectkit.files.writing.atomic import check_output
from selectkit.files.writing.batches import check_no_batch
from selectkit.files.writing.rows import output_format
from selectkit.models.cache import unwritten


@dataclass(frozen=True)
class WithModelFile(Options):
    model_file: Annotated[File | None, Help("what `campaign model` wrote; also the first argument")] = None


@dataclass(frozen=True, kw_only=True)
class PredictOptions(Sheet, NewRows, Input, WithModelFile):
    embedder: Annotated[Names, Help("module:Class, to allow the plugin that the model was made with; or a list")] = None
    format: Annotated[str | None, Help("module:Class, to allow the format that the model was made with")] = None
    cache: Annotated[bool, Help("keep the rows' embeddings on disk, for the next run")] = False


@command(PredictOptions)
def predict(options: PredictOptions) -> Predicted:
    """Label the rows of a file with a model from `campaign model`."""
    if options.model_file is None:
        raise InputError("Name the model and the file to label: selectkit predict MODEL FILE.")
    head, featurizer = read_model(options.model_file, options.embedder, options.format)
    table = featurizer.table(featurizer.read(Input.of(options)))
    out = Path(options.out or f"{predicted_name(table)}.csv").expanduser()
    check_output(out, [Path(options.model_file).expanduser(), *input_files(options.data, options.embeddings)])
    output_format(out, adds_columns=True)
    check_no_batch(out)
    with nullcontext() if options.cache else unwritten():
        rows = featurizer.inputs(table, NewRows.of(options))
    return write_predictions(head.task, rows, by_head(head, rows.features), out, options.escape)
