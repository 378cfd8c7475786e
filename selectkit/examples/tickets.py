"""Messages to a shop, each with its true topic and the guess of an imagined model."""

import random
from typing import NamedTuple

ROWS = 600
SHARES = {"delivery": 32, "billing": 26, "returns": 20, "account": 15, "safety": 7}
ITEMS = ("kettle", "lamp", "toaster", "heater", "charger", "blender", "hair dryer", "radio", "fan", "drill")
OPENINGS = ("", "", "", "Hello. ", "Good morning. ", "Please help. ", "I have shopped with you for years. ")
ENDINGS = (
    "",
    "",
    "",
    " Thank you.",
    " What should I do?",
    " Please call me.",
    " It was a present.",
    " I paid by card.",
)
MESSAGES = {
    "delivery": (
        "My {} has still not arrived.",
        "The tracking page for my {} has not changed in a week.",
        "The courier left my {} at the wrong house.",
        "Can you send the {} to my office instead?",
        "I paid for express, so where is my {}?",
        "Nobody will be home when the {} comes.",
        "Your email says that the {} is here, but it is not.",
        "How long does a {} take to reach Ireland?",
        "The {} is stuck at customs.",
        "The driver took the {} back to the depot.",
    ),
    "billing": (
        "I was charged twice for the {}.",
        "The invoice for my {} has the wrong address.",
        "My discount code was not taken off the {}.",
        "Can I pay for the {} in instalments?",
        "My card was declined when I ordered a {}.",
        "The {} cost more than your website said.",
        "I need a receipt for the {}.",
        "Why is there a shipping fee on my bill for the {}?",
        "You added too much tax to the {}.",
    ),
    "returns": (
        "I want to send the {} back.",
        "Can I swap the {} for a smaller one?",
        "I have changed my mind about the {}.",
        "The {} is the wrong colour, and I do not want it.",
        "Where do I print the return label for my {}?",
        "Will you take the {} back without its box?",
        "I was given a second {} and only need one.",
        "Could a courier collect the {} that I am not keeping?",
    ),
    "account": (
        "I cannot log in to order a {}.",
        "I forgot my password after buying the {}.",
        "Please delete the profile that I made for the {}.",
        "Since I bought a {}, I get your newsletter every day.",
        "The {} is registered to my old email address.",
        "The sign-in code never arrives, so I cannot review my {}.",
        "My wish list with the {} has vanished.",
    ),
    "safety": (
        "Smoke came out of my {}.",
        "The {} gave me an electric shock.",
        "The plug of the {} has melted.",
        "I burnt my hand on the {}, and want my money back.",
        "The {} that came today throws sparks.",
        "A piece flew off the {} and cut my son.",
    ),
}


class Ticket(NamedTuple):
    text: str
    topic: str
    guess: str
    confidence: float


def tickets() -> list[Ticket]:
    rng, made = random.Random(0), dict[str, Ticket]()
    while len(made) < ROWS:
        (topic,) = rng.choices(list(SHARES), list(SHARES.values()))
        text = rng.choice(OPENINGS) + rng.choice(MESSAGES[topic]).format(rng.choice(ITEMS)) + rng.choice(ENDINGS)
        confidence = round(1 - 0.6 * rng.random() ** 3, 2)
        mistake = "billing" if topic == "delivery" else "delivery"
        made[text] = Ticket(text, topic, topic if rng.random() < confidence else mistake, confidence)
    return list(made.values())
