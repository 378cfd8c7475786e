"""Fine-tune distilgpt2 on 319 rows chosen by each strategy, with paired seeds.

Name tasks to run only those, and add options of `selectkit finetune` to change the conditions. Each result is kept
as it arrives, so an interrupted recipe goes on where it was.

All weights are trained, without importance weights, and the vocabulary is cut to the data's tokens. It takes about two
hours. The paper's own experiments (`experiment=gsm8k`, `viggo`, `sql`) are only known to run, with distilgpt2 on 160
rows; of `lambda_sweep`, only that it composes is tested.
"""

import csv
import sys

import numpy as np

from recipes.common import command, data_file, folder, in_a_new_process, show_table

ROWS, WIKISQL_POOL = 319, 5100
CONDITIONS = ("model=distilgpt2", f"budget={ROWS}", "vocabulary=data", "test_rows=300")
SENSITIVITIES = ("strategies=[random,low_rank_sensitivity,clustering_sensitivity]", "seeds=4")


def wikisql() -> str:
    """A pool as large as ViGGO's, so that 319 rows are a sixteenth of both."""
    with open(data_file("wikisql/train.jsonl"), "rb") as file:
        lines = file.readlines()
    pool = folder("subsets") / "wikisql.jsonl"
    pool.write_bytes(b"".join(np.random.default_rng(0).permutation(np.array(lines, object))[:WIKISQL_POOL]))
    return str(pool)


def time_of_auto(task: tuple[str, ...], summary: dict) -> dict[str, float]:
    """The whole command, from the start of Python, against training on all rows at the fastest run's rate."""
    columns = [word for word in task if word.startswith(("prompt=", "response="))]
    selecting = in_a_new_process(
        "select", task[0], *columns, f"budget={ROWS}", f"out={folder('subsets') / 'chosen.jsonl'}"
    )
    with open(summary["results"], newline="") as file:
        fastest = min(float(run["train_seconds"]) for run in csv.DictReader(file) if run["train_seconds"])
    training = fastest * summary["rows"] / ROWS
    return {"select, s": selecting, "training on all, s": round(training), "%": 100 * selecting / training}


def main(wanted: list[str]) -> None:
    sql = (wikisql(), f"test={data_file('wikisql/test.jsonl')}")
    viggo = (data_file("viggo/train.csv"), f"test={data_file('viggo/test.csv')}")
    gsm8k = (data_file("gsm8k/train.jsonl"), f"test={data_file('gsm8k/test.jsonl')}")
    tasks = {
        "WikiSQL": (*sql, "seeds=6"),
        "WikiSQL+sensitivities": (*sql, *SENSITIVITIES),
        "ViGGO": (*viggo, "prompt=ref", "response=mr", "seeds=6"),
        "ViGGO+sensitivities": (*viggo, "prompt=ref", "response=mr", *SENSITIVITIES),
        "ViGGO-open": (*viggo, "prompt=mr", "response=ref", "seeds=4"),
        "GSM8k": (*gsm8k, "seeds=4", "epochs=1", "test_rows=150"),  # its rows are three times as long
    }
    options, rows, times = [word for word in wanted if "=" in word], [], []
    for name in [word for word in wanted if word not in options] or tasks:
        out = folder("subsets") / name.partition("+")[0]  # shared, so that random rows are trained on once
        summary = command("finetune", tasks[name][0], *CONDITIONS, *tasks[name][1:], f"out={out}", *options)
        rows += [{"task": name, **line} for line in summary["strategies"]]
        if "auto" in summary:
            times.append({"task": name, **time_of_auto(tasks[name], summary)})
    if times:
        show_table("subsets", "time_of_auto", times)
    show_table("subsets", "test_loss", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
