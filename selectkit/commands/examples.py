"""`selectkit examples`: the files that the tutorials use."""

from dataclasses import dataclass
from typing import Annotated

from selectkit.core.command import command
from selectkit.core.options import File, Help, Options
from selectkit.core.result import Result
from selectkit.errors import InputError
from selectkit.examples.contents import contents
from selectkit.files.writing.atomic import output_folder, replacing


@dataclass(frozen=True)
class ExampleOptions(Options):
    out: Annotated[File, Help("a new or empty folder; also the first argument")] = "examples"


@dataclass(frozen=True, kw_only=True)
class Examples(Result):
    out: str
    files: list[str]


@command(ExampleOptions)
def examples(options: ExampleOptions) -> Examples:
    """Write the small files that the tutorials use."""
    folder = output_folder(options.out)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Name a new folder: selectkit examples FOLDER.")
    files = contents()
    with replacing(*(folder / name for name in files)) as opened:
        for text, file in zip(files.values(), opened, strict=True):
            file.write(text.encode())
    message = "Wrote the tutorials' files. All but digits.csv are made up."
    return Examples(message=message, out=str(folder), files=list(files))
