"""The files of a model's folder or repository, and what they say about embedding, read without torch."""

import json
import logging
from pathlib import Path
from typing import Any, NamedTuple


class Wrapping(NamedTuple):
    """What sentence-transformers' `encode` does around the network."""

    prompt: str = ""
    dimensions: int | None = None


def file_of(name: str, path: str) -> Path | None:
    """None where the model has no such file. Raises where that cannot be known, as without a network."""
    if (folder := Path(name).expanduser()).is_dir():
        return folder / path if (folder / path).is_file() else None
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    if known := try_to_load_from_cache(name, path):
        return Path(known) if isinstance(known, str) else None
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        return Path(hf_hub_download(name, path))
    except Exception as error:
        responses = (getattr(one, "response", None) for one in (error, error.__cause__))
        if any(getattr(response, "status_code", None) in (403, 404) for response in responses):  # mirrors say 403
            return None
        raise


def settings_in(name: str, path: str) -> Any:
    return json.loads(file.read_bytes()) if (file := file_of(name, path)) else {}


def wrapping_of(name: str) -> Wrapping:
    settings = settings_in(name, "config_sentence_transformers.json")
    prompt = (settings.get("prompts") or {}).get(settings.get("default_prompt_name"))
    return Wrapping(prompt or "", settings.get("truncate_dim"))


def is_rotary(name: str) -> bool:
    config = json.dumps(settings_in(name, "config.json"))
    return "rope_" in config or "rotary" in config
