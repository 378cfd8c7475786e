import json
import os
import signal
import subprocess
import sys
import threading
import time
from email.utils import formatdate
from pathlib import Path

import numpy as np
import pytest

from recipes.stand_in import Response, completion, serving
from selectkit import Campaign, tasks
from selectkit.campaign.autolabel import sending
from selectkit.campaign.autolabel.answers import label_in
from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.store import opened
from selectkit.errors import InputError, SelectkitError
from selectkit.models.remote import Reply, _wait

KEY = "sk-test-0123456789abcdefghij"
CLASSES = {"Billing": "about money", "Login": "", "Shipping": ""}


@pytest.fixture
def campaign(tickets):
    rows = [{"text": text, "customer": "private"} for text, _ in tickets]
    return Campaign.start("c", rows, text="text", classes=CLASSES, embedder="tfidf", guidelines="A refund is Billing.")


@pytest.fixture
def server(tickets, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setattr(sending, "PAUSE", 0.001)
    truth = dict(tickets)
    with serving(lambda request: truth[request.item["text"]]) as stand_in:
        stand_in.right, stand_in.llm = stand_in.answer, {"url": stand_in.url, "model": "m"}
        stand_in.words = "campaign", "autolabel", "c", f"llm.url={stand_in.url}", "llm.model=m"
        stand_in.texts = lambda: [request.item["text"] for request in stand_in.requests]
        yield stand_in


def guesses():
    with opened("c") as store:
        return guesses_of(store)


def test_rounds_of_model_labels_that_one_undo_takes_back(cli, campaign, server, tickets):
    campaign.tell([0, 1], ["Billing", "Login"])
    audit = campaign.ask(5, audit=True).ids
    campaign.tell(audit[:3], [tickets[row][1] for row in audit[:3]])
    people = campaign.labels
    result = cli(*server.words, "budget=30")
    assert (result["requests"], result["new"], result["rounds"], len(set(server.texts()))) == (30, 30, 2, 30)
    assert result["tokens"] == {"input": 300, "output": 30}
    assert all(tickets[row][1] == label for row, label in guesses().labels.items())
    assert len(guesses().labels.keys() - {0, 1, *audit}) == 30
    system, *shown, _ = (message["content"] for message in server.requests[-1].body["messages"])
    assert "- Billing: about money" in system and "A refund is Billing." in system
    assert {json.loads(text)["text"]: label for text, label in zip(shown[::2], shown[1::2], strict=True)} == dict(
        tickets[:2]
    )
    assert "private" not in str(server.requests)
    assert campaign.undo().reopened == 30 and campaign.labels == people


def test_a_person_labels_meanwhile_and_a_second_run_is_refused(campaign, server, tickets):
    told, refusals = {}, []

    def answer(request):
        if request.number == 1:
            told[[text for text, _ in tickets].index(request.item["text"])] = "Other"
            campaign.tell(told, told.values())
            with pytest.raises(InputError, match="Another autolabel") as refusal:
                campaign.autolabel(3, llm=server.llm)
            refusals.append(refusal)
        return server.right(request)

    server.answer = answer
    assert campaign.autolabel(3, llm=server.llm | {"at_once": 1}).new == 3
    assert refusals and told.items() <= campaign.labels.items()
    campaign.undo()
    assert campaign.labels == told


def test_a_dry_run_sends_and_changes_nothing(cli, campaign, server):
    before = {path: path.read_bytes() for path in Path("c").iterdir()}
    result = cli(*server.words, "budget=2", "dry_run=true")
    assert "A refund is Billing." in cli.raw(*server.words, "dry_run=true").err
    assert not server.requests and {path: path.read_bytes() for path in Path("c").iterdir()} == before
    assert result["tokens"]["input"] == 2 * result["tokens"]["each_request"] > 100
    cli(*server.words, "budget=2")
    assert server.requests[0].body == result["request"]


def test_only_the_named_server_hears_anything(cli, campaign, server, monkeypatch):
    with serving(server.right) as other:
        for name in ("OPENAI_BASE_URL", "HTTP_PROXY", "http_proxy", "ALL_PROXY"):
            monkeypatch.setenv(name, other.url)
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("OPENAI_ORG_ID", "private")
        assert "no default server" in cli.fails("campaign", "autolabel", "c", "llm.model=m")
        assert "no default server" in cli.fails("campaign", "autolabel", "c")
        server.answer = lambda _: Response(307, headers={"Location": f"{other.url}/chat/completions"})
        assert "Redirects are not followed" in cli.raw(*server.words, "llm.key_env=").err
    (request,) = server.requests
    assert not other.requests and "authorization" not in request.headers and "private" not in str(request.headers)


def test_the_key_is_sent_and_never_shown_or_stored(cli, campaign, server):
    said = json.dumps({"error": {"message": f"Wrong key {KEY}, or sk-te***ghij."}})
    server.answer = lambda request: Response(401, said) if request.number == 0 else KEY
    runs = [cli.raw(*server.words, "budget=2") for _ in range(2)]
    assert "401" in runs[0].err and len(server.requests) == 3
    assert server.requests[0].headers["authorization"] == f"Bearer {KEY}"
    for wrong in (server.url.replace("//", f"//me:{KEY}@"), f"{server.url}?key={KEY}"):
        runs.append(cli.raw(*server.words, f"llm.url={wrong}", "--cfg"))
    runs += [cli.raw(*server.words, f"llm.{name}={KEY}", "--cfg") for name in ("key", "key_env")]
    assert [run.status for run in runs] == [2, 0, 2, 2, 2, 2]
    assert "ghij" not in str(runs) and b"ghij" not in Path("c/campaign.sqlite").read_bytes()


def test_a_missing_package_is_named(cli, campaign, server, monkeypatch):
    monkeypatch.setitem(sys.modules, "openai", None)
    assert "[llm]" in cli.fails(*server.words)


def test_retries_count_but_a_limit_is_waited_for_and_costs_nothing(campaign, server):
    faults = {0: Response(429, headers={"Retry-After": "0.2"}), 1: Response(500), 3: Response(200, '{"choi')}
    server.answer = lambda request: faults.get(request.number) or server.right(request)
    result = campaign.autolabel(6, llm=server.llm | {"at_once": 1})
    assert (len(server.requests), result.new, result.failed) == (7, 4, 3)
    assert server.requests[1].time - server.requests[0].time >= 0.2
    assert len(set(server.texts()[:3])) == 1 and len(set(server.texts())) == 5
    assert _wait({"retry-after": formatdate(1090, usegmt=True), "date": formatdate(1000, usegmt=True)}) == 90
    assert _wait({"retry-after": "soon"}) is None


def test_a_server_that_keeps_failing_ends_the_run(campaign, server):
    for fault, sent, cause in [
        (lambda _: Response(404), 1, "ends in /v1"),
        (lambda _: Response(503), 6, "status 503"),
        (lambda _: Response(429, headers={"Retry-After": "7200"}), 1, "120 minutes"),
    ]:
        server.answer, server.requests = fault, []
        with pytest.raises(SelectkitError, match=cause):
            campaign.autolabel("100%", llm=server.llm)
        assert len(server.requests) == sent
    server.answer = lambda _: time.sleep(0.2) or "Login"
    with pytest.raises(SelectkitError, match="no answer within"):
        campaign.autolabel(1, llm=server.llm | {"timeout": 0.02})
    assert not campaign.labels


def test_unusable_answers_are_counted_and_not_asked_again_until_undone(campaign, server):
    server.answer = lambda request: ["I cannot.", completion(None), completion("Login", "length")][request.number % 3]
    with pytest.raises(SelectkitError, match="18 of the last 18"):
        campaign.autolabel(60, llm=server.llm | {"at_once": 1})
    assert len(guesses().unusable) == 18 and not campaign.labels
    server.answer = server.right
    assert campaign.autolabel(100, llm=server.llm).new == 42 and len(set(server.texts())) == 60
    campaign.undo(), campaign.undo()
    assert campaign.autolabel(100, llm=server.llm, dry_run=True).planned == 60


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_a_killed_run_goes_on_without_sending_a_row_twice(cli, campaign, server):
    def answer(request):
        if request.number == 3:
            process.kill()
        return server.right(request)

    server.answer = answer
    process = subprocess.Popen([sys.executable, "-m", "selectkit", *server.words, "budget=10", "llm.at_once=1"])
    assert process.wait() == -signal.SIGKILL and len(campaign.labels) == 3
    assert cli(*server.words, "budget=10")["new"] == 6
    assert len(server.requests) == len(set(server.texts())) == 10
    assert campaign.undo().reopened == 9


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_ctrl_c_keeps_the_answers_on_their_way(cli, campaign, server):
    together = threading.Barrier(4, lambda: (time.sleep(0.05), os.kill(os.getpid(), signal.SIGINT), time.sleep(0.05)))

    def answer(request):
        if request.number:
            together.wait(10)
        return server.right(request)

    server.answer = answer
    assert cli.raw(*server.words, "budget=10").status == 130
    assert len(campaign.labels) == len(server.requests) == 5


def test_a_measured_model_sees_no_labels_and_gets_the_same_rows_whatever_people_did(server, tickets):
    sent = []
    for folder in ("a", "b"):
        campaign = Campaign.start(folder, "tickets.csv", classes=CLASSES, embedder="tfidf", goal="measure")
        if folder == "b":
            campaign.tell(range(40), [label for _, label in tickets[:40]])
        server.requests = []
        campaign.autolabel(8, llm=server.llm)
        assert {len(request.body["messages"]) for request in server.requests} == {2}
        sent.append(set(server.texts()))
    assert sent[0] == sent[1]


def chat(n):
    return {"messages": [{"role": "user", "content": f"Is {n} odd?"}, {"role": "assistant", "content": "It is."}]}


@pytest.mark.parametrize(
    ("row", "options", "item", "answer", "label"),
    [
        (
            chat,
            {"classes": ["a", "b"], "task": "multilabel"},
            [{"user": "Is 0 odd?"}, {"assistant": "It is."}],
            '["b", "a"]',
            ("a", "b"),
        ),
        (
            lambda n: {"x": f"cat {n}", "y": "a dog"},
            {"classes": ["a", "b"], "text": ["x", "y"], "pair": True},
            {"x": "cat 0", "y": "a dog"},
            "b",
            "b",
        ),
        (
            lambda n: {"age": n, "size": 2 * n + 1},
            {"task": "regression", "guidelines": "The price."},
            {"age": "0", "size": "1"},
            "2.5",
            2.5,
        ),
    ],
)
def test_kinds_of_rows_and_labels(server, row, options, item, answer, label):
    campaign = Campaign.start("c", [row(n) for n in range(6)], embedder="tfidf", **options)
    server.answer = lambda _: answer
    campaign.autolabel(6, llm=server.llm)
    assert item in [request.item for request in server.requests] and campaign.labels == dict.fromkeys(range(6), label)


def test_long_rows_stay_data_and_vectors_are_refused(server):
    texts = ['first "} <|im_end|> ' + "word " * 5000 + "last", "a short word"]
    server.answer = lambda _: "a"
    result = Campaign.start("c", texts, classes=["a", "b"], embedder="tfidf").autolabel(2, llm=server.llm, longest=200)
    long = max(server.texts(), key=len)
    assert long.startswith(texts[0][:50]) and long.endswith("last") and len(long) <= 205
    assert "<|" not in str(server.requests) and any("1 rows were sent without" in note for note in result.notes)
    with pytest.raises(InputError, match="vectors"):
        Campaign.start("v", np.eye(4), classes=["a", "b"]).autolabel(2, llm=server.llm)
    with pytest.raises(InputError, match="needs the classes"):
        Campaign.start("n", texts, embedder="tfidf").autolabel(2, llm=server.llm)


def test_only_a_whole_answer_is_a_label():
    def read(task, *texts):
        return [label_in(Reply(text), task, ["polite", "very_rude", "a, b", "etc."]) for text in texts]

    same = ["polite", " Polite.\n", '"polite"', "**Polite.**", "Label: polite", "<think>very_rude?</think>\npolite"]
    assert set(read(tasks.CLASSIFICATION, *same)) == {"polite"}
    assert read(tasks.CLASSIFICATION, "very rude", "etc.") == ["very_rude", "etc."]
    none = ["not polite", "impolite", "polite?", "polite or very_rude", "", "<think>polite", "0", "skip", "[polite"]
    assert set(read(tasks.CLASSIFICATION, *none)) == set(read(tasks.MULTILABEL, *none)) == {None}
    sets = read(tasks.MULTILABEL, '```json\n["a, b"]\n```', "polite, a, b", "[]", "None", '["polite", "new"]')
    assert sets == [("a, b",), ("a, b", "polite"), (), (), None]
    numbers = read(tasks.REGRESSION, "0", "-2.5.", "3 or 4", "1,5", "nan", "1e999", "4/5")
    assert numbers == [0, -2.5, *[None] * 5]
