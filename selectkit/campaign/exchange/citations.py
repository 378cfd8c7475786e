"""A campaign's rows as RIS records, each as its export had it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from selectkit.campaign.store import Store
from selectkit.errors import InputError
from selectkit.files.citations.fields import columns_of
from selectkit.files.citations.ris import RIS
from selectkit.files.citations.tagged import Tag, values
from selectkit.files.citations.writing import ris_record
from selectkit.files.compression import compressed
from selectkit.files.writing.atomic import replacing
from selectkit.files.writing.rows import output_format

SYNONYMS = {"TI": "T1", "AB": "N2"}


def is_ris(path: Path) -> bool:
    return output_format(path) == "ris"


def write_citations(store: Store, path: Path, lines: Iterable[tuple[int, Sequence[Tag]]]) -> None:
    """Each line is an id, and the tags to add to its record."""
    if "title" not in columns_of(store.settings.columns):
        raise InputError(f"Cannot write {path}: a RIS record needs a column 'title'. Write .csv, .jsonl or .parquet.")
    records = [ris_record(next(store.rows([id])), store.originals.of(id), tags) for id, tags in lines]
    with replacing(path) as (file,), compressed(path, file) as stream:
        stream.writelines(record.encode(errors="replace") for record in _under_the_same_tags(records))


def _under_the_same_tags(records: list[str]) -> Iterator[str]:
    """ASReview reads one tag for all of a file's titles, and one for its abstracts. Where they mix, T1 is TI too."""
    used = {tag for record in records for tag in RIS.tags(record)}
    for record in records:
        own = RIS.tags(record)
        lacking = [(tag, other) for tag, other in SYNONYMS.items() if tag in used and tag not in own]
        yield RIS.with_tags(record, [(tag, text) for tag, other in lacking for text in values(own, other)])
