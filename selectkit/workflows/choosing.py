"""From a command's options to its strategies."""

from collections.abc import Collection

from selectkit.core.auto import recommended
from selectkit.core.errors import InputError, listing, unknown
from selectkit.core.registry import AUTO, create, load
from selectkit.core.selecting import unmet_needs
from selectkit.core.strategy import Strategy, name_of, parameter_kinds
from selectkit.models.heads import head_settings
from selectkit.workflows.dataset import Config, Dataset

REMEDIES = {
    "targets": "select and score take them from target=. Labelling in rounds has none.",
    "loss": "Name a language model with model=, or a column with losses=.",
    "tokens": "They come from text, and these rows have none.",
    "reference": "Name a file of examples with reference=.",
    "probabilities": "They come from a classifier, which simulate and campaign train where the labels are classes.",
}


def strategy_for(data: Dataset, config: Config, auto: str | None = None) -> Strategy:
    """The strategy that `strategy=` names; `auto` overrides what the name auto stands for."""
    parameters = dict(config["strategy"])
    name = parameters.pop("name")
    strategy = configured((auto or _auto(data)) if name == AUTO else name, parameters, config)
    check_needs(strategy, data.offers)
    return strategy


def _auto(data: Dataset) -> str:
    """Losses that the user named are meant to be used, and texts are for a language model if one is named."""
    return recommended(
        data.offers - ({"tokens"} if data.loss_column else set()), data.layout.kind == "text" and not data.model
    )


def configured(name: str | Strategy, parameters: Config, config: Config) -> Strategy:
    """A strategy with a parameter `head` gets the command's head."""
    takes_head = "head" in config and "head" in parameter_kinds(load(str(name)))
    if takes_head:
        head_settings(config["head"])
    return create(name, **({"head": config["head"]} if takes_head else {}) | dict(parameters))


def check_needs(strategy: Strategy, offers: Collection[str]) -> None:
    for need in unmet_needs(strategy, offers):
        options = need.split("|")
        remedy = next((REMEDIES[name] for name in options if name in REMEDIES), "Only the Python API can pass that.")
        raise InputError(f"The strategy {name_of(strategy)} needs {' or '.join(options)}. {remedy}")


def strategies_for(config: Config, auto: str, offers: Collection[str]) -> dict[str, Strategy]:
    """The strategies of a comparison, by the names that were asked for.

    They are `strategies=`, or else random beside `strategy=`. Each `strategy.OPTION=` goes to all that have it.
    """
    parameters = dict(config.get("strategy") or {})
    single = parameters.pop("name", None)
    listed = [config["strategies"]] if isinstance(config["strategies"], str) else config["strategies"]
    names = [*(listed or ["random", single or AUTO]), *([single] if single else [])]
    kinds = {name: parameter_kinds(load(auto if name == AUTO else name)) for name in names}
    for option in parameters:
        if not any(option in accepted for accepted in kinds.values()):
            known = {f"strategy.{other}" for accepted in kinds.values() for other in accepted}
            raise unknown("option", f"strategy.{option}", sorted(known), f" for {listing(kinds)}")
    found = {}
    for name, accepted in kinds.items():
        own = {option: value for option, value in parameters.items() if option in accepted}
        found[name] = configured(auto if name == AUTO else name, own, config)
        check_needs(found[name], offers)
    return found
