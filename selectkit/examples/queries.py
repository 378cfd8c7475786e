"""A fine-tuning set: questions about a shop's database with their SQL, and a few planted faults."""

import random

ROWS, TEST_ROWS = 800, 40
TABLES = {
    "orders": ("total", "discount", "weight"),
    "customers": ("age", "balance", "visits"),
    "products": ("price", "stock", "rating"),
    "employees": ("salary", "bonus", "hours"),
    "suppliers": ("debt", "distance", "delay"),
}
CITIES = ("Lisbon", "Oslo", "Nairobi", "Lima", "Osaka", "Perth", "Quebec", "Tunis")
# The first are the commonest.
FORMS = {
    "Which {table} have their {column} above {n}?": "SELECT name FROM {table} WHERE {column} > {n};",
    "How many {table} in {city} have their {column} under {n}?": (
        "SELECT COUNT(*) FROM {table} WHERE city = '{city}' AND {column} < {n};"
    ),
    "What is the average {column} of the {table} in {city} since {year}?": (
        "SELECT AVG({column}) FROM {table} WHERE city = '{city}' AND year >= {year};"
    ),
    "List the top {n} {table} by {column}.": "SELECT name FROM {table} ORDER BY {column} DESC LIMIT {n};",
    "In which cities did the summed {column} of {table} pass {n} in {year}?": (
        "SELECT city FROM {table} WHERE year = {year} GROUP BY city HAVING SUM({column}) > {n};"
    ),
    "Which {table} of {year} beat every {column} in {city}?": (
        "SELECT name FROM {table} WHERE year = {year} AND {column} > "
        "(SELECT MAX({column}) FROM {table} WHERE city = '{city}');"
    ),
}
BROKEN = {
    57: "",
    212: "I'm sorry, but I can't help with that.",
    388: "SELECT name FROM orders WHERE" + " total > 5 AND" * 20,
    640: "",
}
COPIES = {301: 12, 555: 140, 702: 433}  # a row, and the one that it repeats
LEAKS = {95: 3, 470: 21}  # a row, and the test row that it repeats

Pair = dict[str, str]


def train_and_test() -> tuple[list[Pair], list[Pair]]:
    rng, pairs = random.Random(0), dict[str, str]()
    while len(pairs) < ROWS + TEST_ROWS:
        (question,) = rng.choices(list(FORMS), [1 / rank for rank in range(1, len(FORMS) + 1)])
        table = rng.choice(list(TABLES))
        slots = {"table": table, "column": rng.choice(TABLES[table]), "city": rng.choice(CITIES)}
        slots |= {"n": str(rng.randint(2, 500)), "year": str(rng.randint(2005, 2024))}
        pairs[question.format_map(slots)] = FORMS[question].format_map(slots)
    rows = [{"prompt": question, "response": query} for question, query in pairs.items()]
    train, test = rows[:ROWS], rows[ROWS:]
    planted = {row: train[row] | {"response": response} for row, response in BROKEN.items()}
    planted |= {row: train[first] for row, first in COPIES.items()} | {row: test[at] for row, at in LEAKS.items()}
    return [planted.get(row, pair) for row, pair in enumerate(train)], test
