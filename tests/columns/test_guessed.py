import pytest

from selectkit.columns.classes import Classes
from selectkit.columns.guessed import confidences_in, guesses_in, task_of_guesses
from selectkit.files.table import Records

USUAL = ["spam", "ham"] * 50


def table(cells):
    return Records("rows", [{"g": cell} for cell in cells])


def read(cells, classes=()):
    rows, known = table(cells), Classes(classes)
    task = task_of_guesses(rows, "g", known)
    labels = guesses_in(rows, "g", task, known)
    return task.name, [labels.get(at) for at in range(len(cells))]


@pytest.mark.parametrize("classes", [(), ("spam", "ham")])
def test_only_classes_are_labels_however_they_are_dressed(classes):
    dressed = ["Spam.", "**spam**", "Label: SPAM", ' "spam"\n', '{"label": "spam", "why": "links"}']
    others = ["", None, "N/A", "spma", "spam, ham", *["I'm sorry, I can't.", "REFUSED", "This one looks like spam"] * 3]
    assert read(dressed + others + USUAL, classes) == ("classification", ["spam"] * 5 + [None] * 14 + USUAL)


@pytest.mark.parametrize(
    "cells",
    [
        ["refusal", "compliance", "compliance"] * 9,
        [f"intent_{n}" for n in range(30)] + ["unable_to_verify_identity"] * 3,
        ["C++", "C#", "C", "A-", "none"] * 5,
        [*USUAL, "eggs", "eggs"],
        ["Question about my bill", "I want my money back", "Other"] * 9,
    ],
)
def test_unusual_classes_are_kept(cells):
    assert read(cells) == ("classification", cells)


def test_the_task_is_guessed_from_the_usable_answers():
    assert read(["2.5", "Score: 3.25", "I cannot rate this", "4"]) == ("regression", [2.5, 3.25, None, 4])
    assert read(["1", "2", "3", "hmm"] + ["1", "2", "3"] * 9)[1][:4] == ["1", "2", "3", None]
    task, labels = read(["a, b", "none", "Sorry, I cannot help, a pity", *["a", "b", "b; a"] * 5])
    assert (task, labels[:4]) == ("multilabel", [("a", "b"), (), None, ("a",)])


def test_confidences_keep_their_order_whatever_their_form():
    found = confidences_in(table(["very low", 0.2, "Medium.", "60%", "85", "1", "", "eh"]), "g")
    assert found == {0: 0.1, 1: 0.2, 2: 0.5, 3: 0.6, 4: 0.85, 5: 1}
