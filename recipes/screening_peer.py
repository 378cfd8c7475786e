"""ASReview's default on one review. `recipes.screening` runs this file with the Python that has asreview."""

import json
import sys

import asreview
import pandas as pd
from asreview.models.models import get_ai_config


class Enough:
    def __init__(self, relevant: int) -> None:
        self.relevant = relevant

    def stop(self, results: pd.DataFrame, _: object) -> bool:
        return results["label"].sum() >= self.relevant


def main() -> None:
    """Reads the job as JSON, and prints each start's reading order up to the last row that is needed."""
    job = json.load(sys.stdin)
    records, orders = pd.read_csv(job["file"]).fillna(""), []
    cycle = asreview.ActiveLearningCycle.from_meta(get_ai_config()["value"])
    cycle.n_query = job["step"]
    features = cycle.transform(records[["title", "abstract"]])
    for start in job["starts"]:
        labels, enough = records["label_included"], Enough(job["needed"])
        run = asreview.Simulate(features, labels, cycle, enough, skip_transform=True, print_progress=False)
        run.label(start)
        run.review()
        orders.append(run._results["record_id"].tolist())
    print(json.dumps(orders))


if __name__ == "__main__":
    main()
