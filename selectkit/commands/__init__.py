"""Every command as a function: its options are the keywords, and the keys of `--json` are its result's fields."""

from typing import TYPE_CHECKING

from selectkit.core.lazy import import_on_use

if TYPE_CHECKING:
    from selectkit.commands.campaign import (
        campaign_add,
        campaign_ask,
        campaign_autolabel,
        campaign_export,
        campaign_model,
        campaign_predict,
        campaign_rename,
        campaign_review,
        campaign_start,
        campaign_status,
        campaign_tell,
        campaign_undo,
    )
    from selectkit.commands.catalogue import plugins, strategies
    from selectkit.commands.check import check
    from selectkit.commands.examples import examples
    from selectkit.commands.finetune import finetune
    from selectkit.commands.inspect import inspect
    from selectkit.commands.new_plugin import new_plugin
    from selectkit.commands.predict import predict
    from selectkit.commands.score import score
    from selectkit.commands.select import select
    from selectkit.commands.serve import campaign_serve
    from selectkit.commands.simulate import simulate

__all__ = [
    "campaign_add",
    "campaign_ask",
    "campaign_autolabel",
    "campaign_export",
    "campaign_model",
    "campaign_predict",
    "campaign_rename",
    "campaign_review",
    "campaign_serve",
    "campaign_start",
    "campaign_status",
    "campaign_tell",
    "campaign_undo",
    "check",
    "examples",
    "finetune",
    "inspect",
    "new_plugin",
    "plugins",
    "predict",
    "score",
    "select",
    "simulate",
    "strategies",
]

import_on_use(
    __name__,
    {name: ".campaign" if name.startswith("campaign_") else f".{name}" for name in __all__}
    | {"campaign_serve": ".serve", "plugins": ".catalogue", "strategies": ".catalogue"},
)
