"""How to fine-tune. It stands apart from the training, whose imports take seconds."""

from dataclasses import dataclass
from typing import Annotated, Literal

from selectkit.core.options import Choice, Count, Help
from selectkit.core.validation import Range
from selectkit.models.loading import TRAINER_HELP, OnDevice


@dataclass(frozen=True, kw_only=True)
class Recipe(OnDevice):
    epochs: Annotated[Count, Help("passes over the chosen rows")] = 2
    batch_size: Annotated[Count, Help("rows in a step, on each device")] = 8
    learning_rate: Annotated[float | None, Range(0), Help("by default 3e-4 for LoRA and small models, else 2e-5")] = (
        None
    )
    lora: Annotated[Count | None, Help("train LoRA adapters of this rank, and not all weights")] = None
    checkpointing: Annotated[bool, Help("compute activations again in the backward pass, to save memory")] = False
    memory: Annotated[float | None, Range(0), Help("the GB that a device has, in place of what is detected")] = None
    weighted: Annotated[bool, Help("use the importance weights in the loss")] = False
    vocabulary: Annotated[Literal["full", "data"], Help("data cuts the model to the files' tokens, for speed")] = "full"
    trainer: Annotated[Choice, TRAINER_HELP] = "language_model"
