"""Wrong and missed merges of records: python -m recipes.merging

Each set has a mark of its own for the same record, which the rule does not see. Where they differ, the pair is printed.
"""

from collections import defaultdict
from itertools import combinations
from pathlib import Path

from recipes.common import data_file, show_table
from selectkit.campaign.merging.sameness import Record, grouped
from selectkit.files.citations.fields import citation_of
from selectkit.files.reading import read
from selectkit.files.table import Row

SETS = {
    "six tools' exports, by DOI": ["citations/*"],
    "four drug reviews, by PubMed id": [
        f"screening/{n}.csv" for n in ("ADHD", "UrinaryIncontinence", "Estrogens", "NSAIDS")
    ],
    "Kitchenham_2010, by its list of duplicates": ["screening/Kitchenham_2010.csv"],
    "Bannach-Brown_2019, by its list of duplicates": ["screening/Bannach-Brown_2019.csv"],
}


def identity(row: Row) -> object:
    marks = (row.get(name) for name in ("doi", "pubmedID", "duplicate_record_id", "record_id"))
    return next((str(mark).casefold().removesuffix(".0") for mark in marks if mark), id(row))


def measure(name: str, rows: list[Row]) -> dict[str, object]:
    records, by_identity = [Record(citation_of(row) | {"doi": ""}) for row in rows], defaultdict(list)
    for at, row in enumerate(rows):
        by_identity[identity(row)].append(at)
    same, merged = (
        {pair for group in groups for pair in combinations(group, 2)}
        for groups in (by_identity.values(), grouped(records).members)
    )
    for pair in sorted(same ^ merged):
        print("missed" if pair in same else "unmarked")
        for fields in (records[at].fields for at in pair):
            print("  ", " | ".join(fields[key][:70] for key in ("year", "title", "authors", "abstract")))
    counts = {"merged pairs": len(merged), "unmarked": len(merged - same), "missed": len(same - merged)}
    return {"set": name, "records": len(rows), **counts}


def rows_of(patterns: list[str]) -> list[Row]:
    files = (file for pattern in patterns for file in sorted(Path(data_file("")).glob(pattern)))
    return [row for file in files for row in read(file).rows()]


if __name__ == "__main__":
    show_table("merging", "merges", [measure(name, rows_of(patterns)) for name, patterns in SETS.items()])
