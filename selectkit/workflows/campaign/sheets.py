"""What a file holds for a campaign: labels to take, or work that must not be written over."""

from pathlib import Path
from typing import Any

from selectkit.core.errors import InputError
from selectkit.data.answers import checked_answers
from selectkit.data.batches import is_label_studio, own_names, read_answers
from selectkit.data.campaign_store import Store
from selectkit.data.cells import is_blank
from selectkit.data.outputs import check_output
from selectkit.data.reading import read, sha256
from selectkit.data.table import Row, Table, folded
from selectkit.data.writing import output_format
from selectkit.workflows.campaign.state import protected, spelling_of


def answers_in(store: Store, table: Table, label_column: str) -> tuple[dict[int, Any], list[str]]:
    layout, names = store.get("layout"), own_names(store.get("columns"))
    columns = [*layout["columns"], *layout["response"]] or list(names)

    def content(row: int) -> Row:
        (cells,) = store.rows([row])
        return {folded(names[column]): cells.get(column) for column in columns}

    return checked_answers(
        table, read_answers(table, label_column), len(store), content, spelling_of(store, table.decimal)
    )


def check_sheet(store: Store, out: Path) -> None:
    """Refuse to write over an input, or over any file that may hold work which the campaign has not taken."""
    check_output(out, protected(store))
    output_format(out, adds_columns=True)
    if (
        not out.exists()
        or not out.stat().st_size
        or any(store.knows(role, sha256(out)) for role in ("written", "told"))
    ):
        return
    try:
        table = read(out)
        has_labels = any(answer.label is not None for answer in read_answers(table, "label"))
        untold = has_labels and answers_in(store, table, "label")[0].items() - {
            (one.row, one.label) for one in store.history()
        }
        if not (untold or filled_in(store, table) or any("sheet" in note for note in table.notes)):
            return
    except InputError:
        pass
    raise InputError(
        f"{out} may hold labels that this campaign has not been told. Tell it, delete it, or choose another out=."
    )


def filled_in(store: Store, table: Table) -> list[str]:
    """The columns that somebody added to a batch and wrote in."""
    ours = {table.lookup(name) or name for name in (*own_names(store.get("columns")).values(), "id", "selectkit_id")}
    rows = [row["data"] for row in table.rows()] if is_label_studio(table) else table.rows()
    return sorted(
        {name for row in rows for name, cell in row.items() if not is_blank(cell)} - ours - {table.lookup("label")}
    )
