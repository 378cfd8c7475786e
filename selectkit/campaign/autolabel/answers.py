"""A model's answer as a label. All of it must be the label: a class that it only mentions is none."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress

from selectkit.columns.classes import Classes, class_name
from selectkit.models.remote import Reply
from selectkit.tasks import NO_LABELS, Label, Task

THOUGHT = re.compile(r"\A.*</(?:think|thinking|reasoning)>", re.DOTALL | re.IGNORECASE)  # a template may open it
WRAPPINGS = re.compile(
    r"""```(?:\w*\n)?(.*)```|\*\*(.*)\*\*|`(.*)`|"(.*)"|'(.*)'|“(.*)”|(.*)[.。]|(?:label|class|answer):(.*)""",
    re.DOTALL | re.IGNORECASE,
)
MOST_WRAPPINGS = 4
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def label_in(reply: Reply, task: Task, classes: Sequence[str]) -> Label:
    """None if there is none. An answer that was cut off may have been about to say something else."""
    return None if reply.is_cut else task.read(_Answer(THOUGHT.sub("", reply.text), Classes(held=classes)))[0]


class _Answer:
    def __init__(self, text: str, classes: Classes) -> None:
        self.classes, self.forms = classes, [text.strip()]
        while len(self.forms) <= MOST_WRAPPINGS and (match := WRAPPINGS.fullmatch(self.forms[-1])):
            self.forms.append(match[match.lastindex or 0].strip())

    def as_classes(self) -> list[Label]:
        return [next(filter(None, map(self._class, self.forms)), None)]

    def as_sets(self) -> list[Label]:
        return [next((found for form in self.forms if (found := self._set(form)) is not None), None)]

    def as_numbers(self) -> list[Label]:
        numbers = (float(form) for form in self.forms if NUMBER.fullmatch(form))
        return [next(filter(math.isfinite, numbers), None)]

    def _class(self, text: object) -> str | None:
        return self.classes.find(class_name(text))

    def _set(self, text: str) -> tuple[str, ...] | None:
        names = self.classes.split(text) or [text]
        with suppress(ValueError, RecursionError):
            if isinstance(listed := json.loads(text), list):
                names = listed
        if [class_name(name).casefold() for name in names] == [NO_LABELS]:
            return ()
        found = {self._class(name) for name in names}
        return None if None in found else tuple(sorted(filter(None, found)))
