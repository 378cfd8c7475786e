"""A language model behind OpenAI's chat protocol: one request, to the address that was named and to no other."""

import ipaddress
import json
import math
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from typing import TYPE_CHECKING, Annotated, NamedTuple
from urllib.parse import urlsplit

from selectkit.core.options import Count
from selectkit.core.validation import Range, build, field_kinds, fits
from selectkit.core.wording import plain, shortened
from selectkit.errors import InputError

if TYPE_CHECKING:
    import httpx2

Message = dict[str, object]

PATH = "/chat/completions"
EXAMPLE = "llm.url=http://127.0.0.1:8080/v1 llm.model=NAME"
HEADERS = ("host", "accept", "accept-encoding", "connection", "content-type", "content-length", "user-agent")
KEY_REMEDY = "Put the right key into the environment variable that llm.key_env= names, by default OPENAI_API_KEY."
REMEDIES = {
    401: KEY_REMEDY,
    402: "Check the account's credit.",
    403: KEY_REMEDY,
    404: "Check llm.model=, and llm.url=, which mostly ends in /v1.",
    405: "Check llm.url=, which mostly ends in /v1.",
}


@dataclass(frozen=True, kw_only=True)
class Server:
    """The options `llm.…`. No error repeats the address or the variable's name, where a key may have been typed."""

    url: str = ""
    model: str = ""
    key_env: str = "OPENAI_API_KEY"
    at_once: Annotated[int, Range(1, 64)] = 4
    timeout: Annotated[float, Range(0.01, 86400)] = 120
    max_tokens: Count = 256
    temperature: Annotated[float, Range(0, 2)] | None = 0

    @classmethod
    def of(cls, settings: object) -> "Server":
        """Numbers may be texts, as the command line gives them."""
        if not isinstance(settings, Mapping) or not settings.get("url"):
            raise InputError(f"There is no default server, so nothing was sent. Name one, as in {EXAMPLE}.")
        given, kinds = dict(settings), field_kinds(cls)
        if given.keys() & {"key", "api_key"}:
            raise InputError(f"The key is no option. {KEY_REMEDY}")
        for name, value in given.items():
            if isinstance(value, str) and not fits(value, kinds.get(name, str)):
                with suppress(ValueError):
                    given[name] = json.loads(value)
        return build(cls, given | {"url": str(given["url"])}, "llm")

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_address = False
        if re.search(r"[@?#]", self.url):
            raise InputError(f"llm.url= takes no password, key or query. {KEY_REMEDY}")
        if not is_address or re.search(r"\s", self.url) or not self.url.isprintable():
            raise InputError(f"llm.url= must be an address that starts with http:// or https://, as in {EXAMPLE}.")
        if not self.model.strip():
            raise InputError("Name the model with llm.model=, as the server calls it.")
        if self.key_env not in (Server.key_env, "") and not os.environ.get(self.key_env):
            raise InputError("llm.key_env= takes the name of an environment variable, and this one is not set.")
        if not re.fullmatch(r"[!-~]*", self.key):
            raise InputError("The key in the environment has a space or a character that no key has.")

    @property
    def key(self) -> str:
        return os.environ.get(self.key_env, "").strip()

    @property
    def base(self) -> str:
        return self.url.rstrip("/").removesuffix(PATH)

    @property
    def address(self) -> str:
        return self.hidden(self.base + PATH)

    @property
    def is_local(self) -> bool:
        host = urlsplit(self.url).hostname or ""
        with suppress(ValueError):
            return ipaddress.ip_address(host).is_loopback
        return host == "localhost"

    @property
    def is_encrypted(self) -> bool:
        return urlsplit(self.url).scheme == "https"

    def request(self, messages: list[Message]) -> dict[str, object]:
        sampling = {} if self.temperature is None else {"temperature": self.temperature}
        return {"model": self.model, "messages": messages, "max_completion_tokens": self.max_tokens, **sampling}

    def hidden(self, text: str) -> str:
        """Without the key, also where a server repeats it escaped, in part, or with stars in its middle."""
        if not (key := self.key):
            return text
        size = min(len(key), 8)
        pieces = "|".join(re.escape(key[at : at + size]) for at in range(len(key) - size + 1))
        found = re.compile(rf"{pieces}|\w\*{{3,}}\w")
        return re.sub(r"\S+", lambda word: "[key]" if found.search(word[0]) else word[0], text)

    def quoted(self, text: str, length: int = 300) -> str:
        """What the server said, fit to be printed."""
        return shortened(plain(" ".join(self.hidden(text).split())), length)


class Reply(NamedTuple):
    text: str
    is_cut: bool = False
    tokens: tuple[int, int] | None = None  # read and written, by the server's count


class Failure(NamedTuple):
    cause: str
    remedy: str = ""  # if there is one, no other request would fare better
    may_repeat: bool = False  # the server turned it down, so it did no work to pay for
    is_limit: bool = False
    wait: float | None = None  # the seconds that the server asks for


class Client:
    """For any number of threads."""

    def __init__(self, server: Server) -> None:
        try:
            import openai
        except ImportError as error:
            raise InputError(
                "Asking a server needs openai. Install selectkit with its extra: pip install '.[llm]'."
            ) from error
        self.server = server
        # A proxy could read plain HTTP, and a redirect would take the rows to an address that nobody named.
        http = openai.DefaultHttpxClient(
            follow_redirects=False,
            trust_env=server.is_encrypted and not server.is_local,
            event_hooks={"request": [self._sign]},
        )
        self._client = openai.OpenAI(
            base_url=server.base, api_key="unused", max_retries=0, timeout=server.timeout, http_client=http
        )

    def close(self) -> None:
        self._client.close()

    def _sign(self, request: "httpx2.Request") -> None:
        """The library adds headers from the environment, which are meant for OpenAI alone."""
        for name in set(request.headers).difference(HEADERS):
            del request.headers[name]
        if key := self.server.key:
            request.headers["Authorization"] = f"Bearer {key}"

    def send(self, messages: list[Message]) -> Reply | Failure:
        """Exactly one request. The library's errors stay here, since they hold the key."""
        import httpx2
        import openai

        try:
            response = self._client.post(PATH, body=self.server.request(messages), cast_to=httpx2.Response)
        except openai.APIStatusError as error:
            return self._refusal(error.response)
        except openai.APITimeoutError:
            return Failure(f"no answer within llm.timeout={self.server.timeout:g} seconds")
        except openai.APIConnectionError as error:
            cause = self.server.quoted(str(error.__cause__ or error))
            return Failure(f"no connection ({cause})", may_repeat=isinstance(error.__cause__, httpx2.ConnectError))
        try:
            return _reply(response.json())
        except (ValueError, LookupError, TypeError, AttributeError):
            return Failure(f"a reply that is no chat completion ({self.server.quoted(response.text, 100) or 'empty'})")

    def _refusal(self, response: "httpx2.Response") -> Failure:
        status, said = response.status_code, response.text
        with suppress(ValueError, LookupError, TypeError):
            said = str(response.json()["error"]["message"])
        cause = f"status {status}" + f" ({self.server.quoted(said)})" * bool(said.strip())
        if 300 <= status < 400:
            return Failure(cause, "Redirects are not followed: give the final address as llm.url=.")
        is_passing = status in (408, 429) or status >= 500
        return Failure(cause, REMEDIES.get(status, ""), is_passing, status == 429, _wait(response.headers))


def _reply(body: dict) -> Reply:
    choice, usage = body["choices"][0], body.get("usage") or {}
    content = choice["message"].get("content") or choice["message"].get("refusal") or ""
    if not isinstance(content, str):
        content = "".join(part["text"] for part in content if part["type"] == "text")
    read, written = usage.get("prompt_tokens"), usage.get("completion_tokens")
    tokens = (read, written) if isinstance(read, int) and isinstance(written, int) else None
    return Reply(content, choice.get("finish_reason") in ("length", "content_filter"), tokens)


def _wait(headers: Mapping[str, str]) -> float | None:
    """Retry-After holds seconds or a date. A date is read by the server's own clock, where it tells the time."""
    for name, unit in (("retry-after-ms", 0.001), ("retry-after", 1)):
        with suppress(ValueError):
            if not math.isnan(number := float(headers.get(name, ""))):
                return max(number * unit, 0)
    then, now = (parsedate_tz(headers.get(name, "")) for name in ("retry-after", "date"))
    return then and max(mktime_tz(then) - (mktime_tz(now) if now else time.time()), 0)
