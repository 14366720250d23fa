"""An MLflow app plugin: the same UI, opening on a given page and with its assistant closed.

MLflow has a setting for neither, so a script in the page's head does it.
"""

import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from tdisac.pipeline.mlflow_store import internals

_PLUGIN, _ROUTE = "tdisac", "TDISAC_UI_ROUTE"
_ABOUT_THE_FILE = (b"content-length", b"etag", b"last-modified")

Message = dict[str, Any]
Send = Callable[[Message], Awaitable[None]]


def install(folder: Path, route: str) -> tuple[list[str], dict[str, str]]:
    """Declare the plugin in `folder`. Returns the options and variables that `mlflow ui` needs."""
    if internals.server_app() is None:
        return [], {}
    info = folder / "tdisac_front_page-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: tdisac-front-page\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[mlflow.app]\n{_PLUGIN} = {__name__}:create_app\n")
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(folder)]))
    return ["--app-name", _PLUGIN], {"PYTHONPATH": path, _ROUTE: route}


def create_app() -> Callable[[Message, Any, Send], Awaitable[None]]:
    """MLflow's ASGI app, which still answers every request itself."""
    app = internals.server_app()
    script = f"<head>{internals.opening_script(os.environ[_ROUTE])}".encode()

    async def serve(scope: Message, receive: Any, send: Send) -> None:
        if (scope.get("method"), scope.get("path")) != ("GET", "/"):
            await app(scope, receive, send)
            return

        async def amend(message: Any) -> None:
            if "headers" in message:
                message["headers"] = [h for h in message["headers"] if h[0] not in _ABOUT_THE_FILE]
            if "body" in message:
                message["body"] = message["body"].replace(b"<head>", script, 1)
            await send(message)

        # A copy in the browser's cache would lack the script.
        headers = [header for header in scope["headers"] if not header[0].startswith(b"if-")]
        await app(scope | {"headers": headers}, receive, amend)

    return serve
