"""What a campaign is for: which rows it asks for next, and what its status may claim."""

from selectkit.campaign.goals.base import Goal
from selectkit.campaign.goals.classify import Classify
from selectkit.campaign.goals.measure.goal import Measure
from selectkit.campaign.goals.screen.goal import Screen
from selectkit.campaign.store import Store

GOALS: dict[str, type[Goal]] = {"classify": Classify, "measure": Measure, "screen": Screen}


def goal_of(store: Store) -> Goal:
    return GOALS[store.settings.setup.goal](store)
