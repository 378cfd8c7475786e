"""Counting a file's tokens, with the tokenizer alone: no model is loaded, and neither is transformers."""

import functools
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import selectkit.engines as engines
from selectkit.core.dialogue import IGNORED, Dialogue, prompt_of, response_of, tidy
from selectkit.core.errors import InputError
from selectkit.models.cache import batched, digest, identity
from selectkit.models.loading import load_tokenizer, pretrained
from selectkit.numerics.ragged import Ragged

DEFAULT_TOKENIZER = "openai-community/gpt2"
TOKENIZER_FILE = "tokenizer.json"


def response_tokens(dialogues: Collection[Dialogue], model: str) -> Ragged:
    return Ragged.of(_tokenized(dialogues, response_of, _response_ids, model))


def prompt_lengths(dialogues: Collection[Dialogue], model: str) -> np.ndarray:
    return np.fromiter(map(len, _tokenized(dialogues, _prompt_with_tools, _prompt_ids, model)), np.int64)


def _prompt_with_tools(dialogue: Dialogue) -> str:
    return f"{tidy(dialogue.tools)}\n{prompt_of(dialogue)}" if dialogue.tools else prompt_of(dialogue)


def _response_ids(dialogue: Dialogue) -> list[int]:
    return [label for label in dialogue.labels if label != IGNORED]


def _prompt_ids(dialogue: Dialogue) -> list[int]:
    if len(dialogue.labels) != len(dialogue.ids):  # the labels are a decoder's target
        return list(dialogue.ids)
    return [token for token, label in zip(dialogue.ids, dialogue.labels, strict=True) if label == IGNORED]


def _tokenized(
    dialogues: Collection[Dialogue], text: Callable[[Dialogue], str], ids: Callable[[Dialogue], list[int]], model: str
) -> Iterator[list[int]]:
    tokenizer = _tokenizer(model, digest(identity(model)))
    with engines.progress("Tokenizing", len(dialogues)) as advance:
        for batch in batched((ids(row) if row.ids else text(row) for row in dialogues), 4096):
            texts = [row for row in batch if isinstance(row, str)]
            encoded = iter(tokenizer.encode_batch_fast(texts, add_special_tokens=False))
            yield from (next(encoded).ids if isinstance(row, str) else row for row in batch)
            advance(len(batch))


@functools.lru_cache(maxsize=1)
def _tokenizer(name: str, version: bytes) -> Any:
    tokenizer = pretrained(_from_tokenizer_file, name) or _converted(name)
    tokenizer.no_truncation()
    tokenizer.no_padding()
    return tokenizer


def _converted(name: str) -> Any:
    """Only transformers can convert the older kinds of files."""
    try:
        return load_tokenizer(name).backend_tokenizer
    except InputError as error:
        if "trust_remote_code" not in str(error):
            raise
        raise InputError(
            f"Tokens are counted without running a model's own code, which takes a {TOKENIZER_FILE}. {name} has none: "
            "save a fast tokenizer beside the model."
        ) from error


def _from_tokenizer_file(name: str) -> Any:
    """None where the model has no such file."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.errors import RemoteEntryNotFoundError
    from tokenizers import Tokenizer

    if Path(name).is_dir():
        return Tokenizer.from_file(str(file)) if (file := Path(name, TOKENIZER_FILE)).exists() else None
    try:
        cached = try_to_load_from_cache(name, TOKENIZER_FILE)
        return Tokenizer.from_file(cached if isinstance(cached, str) else hf_hub_download(name, TOKENIZER_FILE))
    except RemoteEntryNotFoundError:
        return None
