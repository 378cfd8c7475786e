"""A server on the loopback address that speaks OpenAI's chat protocol, and answers as it is told to."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple


class Request(NamedTuple):
    number: int  # from 0
    time: float
    headers: dict[str, str]
    body: dict[str, Any]

    @property
    def item(self) -> Any:
        return json.loads(self.body["messages"][-1]["content"])


class Response(NamedTuple):
    status: int
    body: str = ""
    headers: dict[str, str] | None = None


def completion(text: str | None, finish_reason: str = "stop") -> Response:
    choice = {"index": 0, "message": {"role": "assistant", "content": text}, "finish_reason": finish_reason}
    usage = {"prompt_tokens": 10, "completion_tokens": 1, "total_tokens": 11}
    return Response(200, json.dumps({"object": "chat.completion", "choices": [choice], "usage": usage}))


@dataclass
class StandIn:
    answer: Callable[[Request], str | Response]
    url: str = ""
    requests: list[Request] = field(default_factory=list)


@contextmanager
def serving(answer: Callable[[Request], str | Response]) -> Iterator[StandIn]:
    stand_in, lock = StandIn(answer), threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            headers = {name.lower(): value for name, value in self.headers.items()}
            with lock:
                stand_in.requests.append(request := Request(len(stand_in.requests), time.time(), headers, body))
            given = stand_in.answer(request) if self.path == "/v1/chat/completions" else Response(404)
            status, text, more = given if isinstance(given, Response) else completion(given)
            with suppress(ConnectionError):
                self.send_response(status)
                for name, value in {"Content-Type": "application/json", **(more or {})}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(text.encode())

        def log_message(self, *_: object) -> None: ...

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        stand_in.url = f"http://127.0.0.1:{server.server_port}/v1"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield stand_in
        finally:
            server.shutdown()
