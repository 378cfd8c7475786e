"""The files of the page itself."""

from pathlib import Path

from flask import Blueprint, Response, abort

from selectkit.campaign.desk import Desk
from selectkit.campaign.goals import goal_of
from selectkit.campaign.store import opened

STATIC = Path(__file__).parents[1] / "static"
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def add(routes: Blueprint, desk: Desk) -> None:
    paths = (file for file in sorted(STATIC.rglob("*")) if file.suffix in TYPES)
    files = {file.relative_to(STATIC).as_posix(): file.read_bytes() for file in paths}
    with opened(desk.folder) as store:
        files["tasks/own.js"] = files[f"tasks/{store.settings.task}.js"]
        files["goals/own.js"] = files[f"goals/{goal_of(store).panel}.js"]
    files["page.css"] += b"".join(text for name, text in files.items() if name.endswith(".css") and name != "page.css")

    @routes.get("/", defaults={"name": "index.html"})
    @routes.get("/<path:name>")
    def static_file(name: str) -> Response:
        return Response(files.get(name) or abort(404), mimetype=TYPES[Path(name).suffix])
