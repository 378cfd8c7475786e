"""Rows as records: as they came, with notes added, or made from a row's fields."""

from collections.abc import Sequence

from selectkit.files.cells import to_text
from selectkit.files.citations.fields import citation_of, columns_of
from selectkit.files.citations.pubmed import PUBMED
from selectkit.files.citations.ris import RIS
from selectkit.files.citations.tagged import DECISION, IRRELEVANT, RELEVANT, Syntax, Tag, closed, lines_of
from selectkit.files.table import Row, folded

DECIDING = ("included", "asreview_label", "label_included", "final_included")  # columns, as ASReview names them
DECIDED = {RELEVANT: True, IRRELEVANT: False, "1": True, "0": False}


def decision(is_relevant: bool | None) -> Tag:
    """The note from which ASReview reads a decision. It replaces any that the record has."""
    return RIS.note, "ASReview_" + ("not_seen" if is_relevant is None else RELEVANT if is_relevant else IRRELEVANT)


def note(name: str, value: object, syntax: Syntax = RIS) -> Tag:
    """One that cannot pass for a decision, whatever it says. An empty one is not written."""
    text = to_text(value)
    return syntax.note, text and DECISION.sub(r"ASReview \1", f"{name}: {text}")


def ris_record(row: Row, original: str | None = None, tags: Sequence[Tag] = ()) -> str:
    """An `original` in RIS stays as it is, but for the `tags`. What RIS has no tag for becomes a note."""
    if original and _is_ris(original):
        return closed(RIS.with_tags(original, tags))
    if original:
        fields = PUBMED.fields(own := PUBMED.tags(original))
        kind, known, rest = PUBMED.beyond_fields(own)
        notes = [note("PubMed", " | ".join(f"{name} {value}" for name, value in rest))]
    else:
        fields, kind, known, taken = citation_of(row), "JOUR", [], columns_of(row)
        # A cell in which no year or DOI was found is kept too.
        used = {column for field, column in taken.items() if fields[field] or field == "abstract"}
        notes = [note(name, cell) for name, cell in row.items() if name not in used]
    lines = [
        ("TY", kind),
        ("TI", fields["title"]),
        *(("AU", name) for name in fields["authors"].split(";")),
        ("PY", fields["year"]),
        ("T2", fields["journal"]),
        ("DO", fields["doi"]),
        ("AB", fields["abstract"]),
        *(("KW", word) for word in fields["keywords"].split(";")),
    ]
    return lines_of([*lines, *known, *notes, *tags]) + "ER  - \n\n"


def record_of(row: Row, original: str | None, added: Row, format: str) -> str:
    """With the `added` columns as notes. A row that is converted keeps the decision that a column holds."""
    if original and format == PUBMED.format:
        return closed(PUBMED.with_tags(original, [note(name, cell, PUBMED) for name, cell in added.items()]))
    tags = [note(name, cell) for name, cell in added.items()]
    row = {name: cell for name, cell in row.items() if name not in added}
    decided = [name for name, cell in row.items() if folded(name) in DECIDING and to_text(cell) in DECIDED]
    if decided and not _is_ris(original):
        tags.append(decision(DECIDED[to_text(row.pop(decided[0]))]))
    return ris_record(row, original, tags)


def _is_ris(original: str | None) -> bool:
    return (original or "").startswith("TY")
