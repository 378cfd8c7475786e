"""The fields of a bibliographic record, under whatever headings a table has them."""

import functools
import re
from collections.abc import Iterable, Sequence
from urllib.parse import unquote

from selectkit.files.cells import to_text
from selectkit.files.table import Row, folded

# Ours first; then those of Scopus, Web of Science, IEEE Xplore, Zotero and ASReview.
HEADINGS = {
    "title": ("title", "article_title", "document_title", "primary_title", "ti"),
    "abstract": ("abstract", "abstract_note", "notes_abstract", "ab"),
    "year": ("year", "publication_year", "py"),
    "doi": ("doi", "di"),
    "authors": ("authors", "author", "author_names", "first_authors", "author_full_names", "au"),
    "journal": ("journal", "source_title", "publication_title", "secondary_title", "journal_name", "so"),
    "keywords": ("keywords", "author_keywords", "index_keywords", "de"),
}
TEXT = ("title", "abstract")
SEPARATOR = "; "
NO_ABSTRACT = "[no abstract available]"  # Scopus writes it in the place of one
DOI = re.compile(r"\b10\.\d+(\.\d+)*/\S+")
YEAR = re.compile(r"(?<!\d)[12]\d{3}(?=\D|$|\d{4}\b)")


def columns_of(names: Iterable[str]) -> dict[str, str]:
    """For each field that is among these columns, the one that holds it."""
    return dict(_columns_of(tuple(names)))


@functools.lru_cache(maxsize=64)
def _columns_of(names: tuple[str, ...]) -> dict[str, str]:
    spelled = {folded(name): name for name in reversed(names)}
    found = {field: [spelled[one] for one in headings if one in spelled] for field, headings in HEADINGS.items()}
    return {field: columns[0] for field, columns in found.items() if columns}


def are_records(names: Iterable[str]) -> bool:
    return columns_of(names).keys() >= {*TEXT}


def other_headings(names: Sequence[str]) -> dict[str, str]:
    """By which other tools' exports know the title and the abstract, so that their records can stand together."""
    found = columns_of(names)
    return {heading: found[field] for field in TEXT for heading in HEADINGS[field]} if are_records(names) else {}


def citation_of(row: Row) -> dict[str, str]:
    """Every field, as a text that is empty where the row lacks it."""
    cells = {field: row[column] for field, column in _columns_of(tuple(row)).items()}
    texts = {field: _joined(cells.get(field)) for field in HEADINGS}
    return texts | {
        "abstract": abstract_in(texts["abstract"]),
        "year": year_in(texts["year"]),
        "doi": doi_in(texts["doi"]),
    }


def abstract_in(text: str) -> str:
    return "" if len(text) == len(NO_ABSTRACT) and text.casefold() == NO_ABSTRACT else text


def year_in(text: str) -> str:
    return found[0] if (found := YEAR.search(text)) else ""


def doi_in(text: str) -> str:
    """Without the address or the `doi:` in front of it."""
    found = DOI.search(unquote(text) if "://" in text or "doi.org/" in text else text)
    return found[0].rstrip(".,;") if found else ""


def _joined(cell: object) -> str:
    return SEPARATOR.join(filter(None, map(to_text, cell))) if isinstance(cell, list) else to_text(cell)
