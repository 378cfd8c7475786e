"""`selectkit campaign serve`: label in the browser."""

import logging
import os
import socket
import threading
import warnings
import webbrowser
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Annotated

from selectkit.campaign.desk import Desk
from selectkit.campaign.store import Store, opened
from selectkit.commands.campaign import InCampaign
from selectkit.core.command import command
from selectkit.core.options import Help, Names, listed
from selectkit.core.result import Result
from selectkit.core.validation import Range
from selectkit.errors import InputError, quoted
from selectkit.web import guard

THREADS = 8
LOCK = ".serving"
LEAD = "lead (settles rows)"  # a labeller may be called lead

log = logging.getLogger("selectkit")


@dataclass(frozen=True, kw_only=True)
class ServeOptions(InCampaign):
    host: Annotated[str, Help("the address to listen on; 0.0.0.0 lets other machines in")] = "127.0.0.1"
    port: Annotated[int | None, Range(0, 65535), Help("by default the campaign's last one, or else any free one")] = (
        None
    )
    open: Annotated[bool, Help("open the first link in a browser")] = True
    labellers: Annotated[Names, Help("their names, as in [first,second]; each gets a link, and so does the lead")] = (
        None
    )
    overlap: Annotated[float | str, Help("the share of the rows that a second person labels too, as in 10%")] = 0


@dataclass(frozen=True, kw_only=True)
class Served(Result):
    labeled: int


@command(ServeOptions)
def campaign_serve(options: ServeOptions) -> Served:
    """Label in the browser, alone or as a team, until Ctrl-C."""
    with ExitStack() as until_stopped:
        return _serve(options, until_stopped)


def _serve(options: ServeOptions, until_stopped: ExitStack) -> Served:
    from waitress import create_server

    from selectkit.web.routes import make_app

    names, overlap = (
        list(dict.fromkeys(name.strip() for name in listed(options.labellers))) or [""],
        _share(options.overlap),
    )
    if overlap and len(names) < 2:
        raise InputError("overlap= takes two people or more. Name them, as in labellers=[first,second].")
    with opened(options.campaign) as store:
        secrets, desk = guard.secrets_for(store, names), Desk(store.path.parent.absolute(), overlap, names)
        listener = _listener(store, options, _is_first(store, until_stopped))
        if options.states("overlap"):  # serving without it must not make rows count that only one person has read
            with store.transaction():
                store.settings.overlap = overlap
    port = listener.getsockname()[1]
    if not guard.is_loopback(options.host):
        warnings.warn("The page has no TLS, so others on the network can read its rows and its links.", stacklevel=2)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    desk.foresight.start()
    app = make_app(desk, secrets, options.host)
    server = create_server(app, sockets=[listener], threads=THREADS, max_request_body_size=guard.LARGEST_BODY)
    shown = socket.gethostname() if options.host in ("0.0.0.0", "::") else options.host
    links = {name: f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/{own}/" for name, own in secrets.items()}
    for name, link in links.items():
        print(f"{name or LEAD}: {link}" if len(links) > 1 else link, flush=True)
    log.info("Whoever has a link can read and label the rows. Ctrl-C stops the page.")
    if options.open:  # in a thread, since some browsers keep the call waiting
        threading.Thread(target=webbrowser.open, args=(links[names[0]],), daemon=True).start()
    try:
        server.run()
    finally:
        desk.foresight.stop()
        server.close()
    with opened(desk.folder) as store:
        return Served(message="Stopped the page.", labeled=len(store.labels()))


def _share(overlap: float | str) -> float:
    with suppress(ValueError):
        if 0 <= (share := float(str(overlap).removesuffix("%")) / (100 if str(overlap).endswith("%") else 1)) <= 1:
            return share
    raise InputError(f"overlap must be a share such as 0.1 or 10%, not {quoted(overlap)}.")


def _is_first(store: Store, until_stopped: ExitStack) -> bool:
    """Whether no other server has the campaign. The system frees the lock however a server ends."""
    from filelock import FileLock, Timeout

    try:
        until_stopped.enter_context(FileLock(store.path.with_name(LOCK), timeout=1))  # one may just be ending
    except Timeout:
        return False
    except (OSError, NotImplementedError):  # a file system without locks
        pass
    return True


def _listener(store: Store, options: ServeOptions, is_first: bool) -> socket.socket:
    """The campaign's port is that of its first server, since the team's links have it."""
    last = store.settings.page_port
    if not is_first and options.port is None:
        raise InputError(
            f"{options.campaign} is being served already, at port {last}, and its links still work. "
            "Stop that server first, or give port= to run another beside it."
        )
    listener = _bound(options.host, options.port, last)
    if is_first:
        store.settings.page_port = port = listener.getsockname()[1]
        if options.port is None and last not in (None, port):
            warnings.warn(
                f"Another program has port {last}, so the links are new. Answers that wait in a browser "
                f"under an old link are sent when you serve with port={last} again.",
                stacklevel=2,
            )
    return listener


def _bound(host: str, port: int | None, last: int | None) -> socket.socket:
    """A browser keeps unsent labels by address, so the last port is tried first."""
    for candidate in [port] if port is not None else [last or 0, 0]:
        try:
            return socket.create_server((host, candidate), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
    raise InputError(
        f"Cannot listen on {host}{f' at port {port}' if port else ''}: {reason}. Choose another port= or host=."
    )
