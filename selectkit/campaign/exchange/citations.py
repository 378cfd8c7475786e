"""A campaign's rows as RIS records, each as its export had it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from selectkit.campaign.store import Store
from selectkit.errors import InputError
from selectkit.files.citations.fields import columns_of
from selectkit.files.citations.tagged import Tag
from selectkit.files.citations.writing import ris_record
from selectkit.files.compression import compressed
from selectkit.files.writing.atomic import replacing
from selectkit.files.writing.rows import output_format


def is_ris(path: Path) -> bool:
    return output_format(path) == "ris"


def write_citations(store: Store, path: Path, lines: Iterable[tuple[int, Sequence[Tag]]]) -> None:
    """Each line is an id, and the tags to add to its record."""
    if "title" not in columns_of(store.settings.columns):
        raise InputError(f"Cannot write {path}: a RIS record needs a column 'title'. Write .csv, .jsonl or .parquet.")
    with replacing(path) as (file,), compressed(path, file) as stream:
        for id, tags in lines:
            stream.write(ris_record(next(store.rows([id])), store.originals.of(id), tags).encode(errors="replace"))
