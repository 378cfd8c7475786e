"""New rows against each other and the campaign's: which become copies, and what becomes of their labels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from selectkit.campaign.merging.sameness import Record, grouped
from selectkit.campaign.store import Store
from selectkit.campaign.store.copies import Copy
from selectkit.columns.tools import Vote
from selectkit.core.notes import Notes
from selectkit.core.options import listed
from selectkit.files.citations.fields import citation_of, columns_of
from selectkit.files.table import Table

NOTES = {
    "merged": "{count:,} copies were merged into their records, and are never asked for: {cases:5}; "
    "`campaign export merged=true` lists all with their titles, and merge=false keeps them apart",
    "kept_apart": "these ids share a DOI, or a title and a year, but may be different records, so each is screened: "
    "{cases:5}",
    "late_abstract": "these records were handed out without the abstract that a new copy has, so look at them again: "
    "{cases:10}",
    "not_merged": "no copies were merged, since {others:5} is no field of a record; name abstracts `abstract`",
    "copies_differ": "copies of one record have different labels: {cases:10}; `campaign tell` corrects a label",
}


def can_merge(table: Table, read: Sequence[str]) -> bool:
    """Not where more is `read` than a record's fields: pictures or documents of one title may differ."""
    fields = columns_of(table.columns)
    others = [column for column in read if column not in fields.values()]
    if others and "doi" in fields:
        table.notes.add("not_merged", NOTES["not_merged"], others=others)
    return not others and ("title" in fields or "doi" in fields)


def merge(store: Store, first: int, notes: Notes) -> None:
    """The rows from `first` on are new. Within the caller's transaction."""
    records = [Record(citation_of(row)) for row in store.rows(range(len(store)))]
    known = {copy.row: copy for copy in store.copies.listed()}
    groups = grouped(records, store.copies.merged(), first)
    in_use = {told.row for told in store.history(undone=True)}.union(
        store.holders(), store.lapsed(), *(batch.rows for batch in store.batches())
    )
    copies, late = list[Copy](), []
    for rows in (rows for rows in groups.members if rows[-1] >= first):
        fullest = max((row for row in rows if row not in known), key=lambda row: records[row].fullness)
        so_far = next(row for row in rows if row not in known)
        gains_abstract = records[fullest].fullness[:2] > records[so_far].fullness[:2]
        record = fullest if so_far >= first or (gains_abstract and so_far not in in_use) else so_far
        if gains_abstract and record == so_far:
            late.append(f"id {record} (see id {fullest})")
        copies += (Copy(r, record, known[r].reason if r in known else groups.reasons[r]) for r in rows if r != record)
    store.copies.add(copies)
    new = [f"id {copy.row} into {copy.record}" for copy in sorted(copies) if copy.row not in known]
    apart = [" / ".join(map(str, rows[:5])) + " / …" * (len(rows) > 5) for rows in groups.doubted]
    for kind, cases in (("merged", new), ("kept_apart", apart), ("late_abstract", late)):
        if cases:
            notes.add(kind, NOTES[kind], count=len(cases), cases=cases)


def on_records(store: Store, votes: Mapping[int, list[Vote]], notes: Notes) -> dict[int, list[Vote]]:
    """The labels that came with rows, by record. An answer in the campaign stands; else the wanted class prevails."""
    if not (merged := store.copies.merged()):
        return dict(votes)
    rows, found, cases = defaultdict[int, list[int]](list), {}, []
    for row in votes:
        rows[merged.get(row, row)].append(row)
    standing, wanted = store.peoples_labels(), listed(store.settings.setup.classes)[:1]
    for record, own in rows.items():
        best = max(own, key=lambda row: any(vote.cell in wanted for vote in votes[row]))
        labels = [standing[record]] if record in standing else [vote.cell for vote in votes[best]]
        if record not in standing:
            found[record] = votes[best]
        for row in own:
            if other := next((vote.cell for vote in votes[row] if vote.cell not in labels), None):
                cases.append(f"id {record} is {labels[0]}, though id {row} came as {other}")
    if cases:
        notes.add("copies_differ", NOTES["copies_differ"], cases=cases)
    return found
