"""What each option may hold, and what it is for. The defaults are in the configs."""

from typing import Annotated, Any, Literal, NamedTuple

from selectkit.core.parameters import Range
from selectkit.core.targets import Task
from selectkit.models.scorer import Objective


class Option(NamedTuple):
    kind: Any
    help: str


Name = str | None
Names = str | list[str] | None
Count = Annotated[int, Range(1)]
Amount = int | float | str

GROUPS = {
    "strategy": "a name from `selectkit strategies`, or module:Class; its options are strategy.OPTION=",
    "embedder": "turns texts into vectors; embedder.name= takes any hub id or folder",
    "model": "the language model; model.name= takes any hub id or folder",
    "head": "the small model that is fitted on the features; head.name=module:Class is your own",
    "trainer": "trainer.OPTION= is an argument of Lightning's Trainer",
    "engine": "where the costly passes run",
    "experiment": "a config that sets other options",
}

OPTIONS = {
    "campaign": Option(Name, "the campaign's folder; also the first argument"),
    "data": Option(Name, "the input: a file, a folder or a pattern of shards; also an argument"),
    "budget": Option(
        Amount | list[Amount] | None, "500, 0.1 or 10%; select and finetune also take 2M_tokens, and finetune a list"
    ),
    "name": Option(Name, "the new strategy's name; also the first argument"),
    "out": Option(Name, "where to write"),
    "seed": Option(Annotated[int, Range(0)], "the same seed gives the same result"),
    "strategies": Option(Names, "the strategies to compare; by default random, and strategy= or auto"),
    "seeds": Option(Count, "how many seeds, counting up from seed"),
    "rounds": Option(Count, "how many rounds, of budget rows each"),
    "test": Option(Name, "the file to test on"),
    "test_size": Option(Amount, "the rows to hold out where there is no test file"),
    "text": Option(Names, "the column or columns of text"),
    "prompt": Option(Names, "the column of prompts"),
    "response": Option(Names, "the column of responses"),
    "features": Option(Names, "the columns of a table to use"),
    "target": Option(Name, "the column of labels or values"),
    "task": Option(Task | None, "classification, multilabel or regression, where the target leaves it open"),
    "embeddings": Option(Name, "an .npy file with a vector for each row, in place of the embedder"),
    "objective": Option(Objective, "what the language model measures: loss or gradient_norm"),
    "losses": Option(Name, "a column that holds losses already; empty cells are predicted"),
    "annotate": Option(bool, "add the columns selectkit_row and selectkit_weight"),
    "show": Option(Annotated[int, Range(0)], "how many of the highest rows to show"),
    "reference": Option(Name, "a file of examples of the task that the selection should serve"),
    "dedupe": Option(Literal["exact", "near"] | None, "exact or near: keep only the first of rows that are copies"),
    "similarity": Option(Annotated[float, Range(0.5, 1)], "how alike near copies are, for dedupe and exclude"),
    "exclude": Option(Names, "files whose rows, and near copies of them, are kept out"),
    "taken": Option(Names, "earlier selections to extend: their files, or their records"),
    "stratify": Option(Name, "a column whose values keep their shares"),
    "report": Option(bool, "also write OUT.report.html, a page that shows the choice"),
    "test_rows": Option(Count | None, "test on this many rows at most"),
    "epochs": Option(Count, "passes over the chosen rows"),
    "batch_size": Option(Count, "rows in a step, on each device"),
    "learning_rate": Option(
        Annotated[float, Range(0)] | None, "by default 3e-4 for LoRA and under 200M parameters, else 2e-5"
    ),
    "lora": Option(Count | None, "train LoRA adapters of this rank, and not all weights"),
    "weighted": Option(bool, "use the importance weights in the loss"),
    "vocabulary": Option(Literal["full", "data"], "data cuts the model to the tokens in the files, to compare faster"),
    "generate": Option(bool, "also generate answers, for exact match and GSM8k's final number"),
    "save": Option(bool, "keep each trained model"),
    "classes": Option(Names, "the labels to expect, so that their spelling is kept and slips are pointed out"),
    "skip_label": Option(str, "the label that passes over a row for good"),
    "audit": Option(bool, "draw random rows that are kept out of training, to measure the accuracy"),
    "batch": Option(Count | None, "write what is still open of this batch again"),
    "history": Option(bool, "every label ever told, with its time and file"),
    "escape": Option(bool, "in CSV, put an apostrophe before cells that a spreadsheet would run as formulas"),
    "device": Option(str, "auto, cpu, cuda, cuda:1, mps, …"),
    "header": Option(Annotated[int, Range(0)] | bool | None, "the header's line, counted from 0, or false"),
    "delimiter": Option(Name, "the character between cells, or tab"),
    "quotes": Option(bool | None, "false if quotation marks are plain text"),
    "decimal": Option(Literal[".", ","] | None, "the decimal mark"),
    "encoding": Option(Name, "the text encoding, such as cp1251"),
    "sheet": Option(Name, "the sheet of an Excel file"),
    "skip_bad": Option(bool, "pass over malformed lines, and count them"),
}
