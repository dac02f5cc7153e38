"""The page's routes, and serving them."""

import json
import logging
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import flask
import numpy as np
import pandas as pd
import waitress

from shingen_base.errors import ShingenError
from viewer.web.controls import MOST_ADDRESS_CHARACTERS, PARAMETERS, Controls
from viewer.web.panels import Library, Panels

_LOOPBACK = ("127.0.0.1", "localhost")
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'"
)


def _plain(value: Any) -> Any:
    """What JSON can hold: a table becomes its columns, and NaN null."""
    if isinstance(value, dict | pd.DataFrame):
        return {name: _plain(own) for name, own in value.items()}
    if isinstance(value, np.ndarray | pd.Series) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), np.asarray(value, float).round(5), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, pd.Series | list | tuple):
        return [_plain(own) for own in value]
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None).isoformat(" ", "milliseconds")
    return value.item() if isinstance(value, np.generic) else value


def create_app(library: Library, *, is_private: bool = True) -> flask.Flask:
    app, panels = flask.Flask(__name__), Panels(library)
    # Another site's page could otherwise reach this one through a name that it points at loopback.
    app.config["TRUSTED_HOSTS"] = list(_LOOPBACK) if is_private else None

    @app.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers.update(
            {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"}
        )
        return response

    @app.before_request
    def refuse_long_address() -> tuple[dict[str, str], int] | None:
        if len(flask.request.path) + len(flask.request.query_string) > MOST_ADDRESS_CHARACTERS:
            return {"error": f"the address is over {MOST_ADDRESS_CHARACTERS:,} characters"}, 414
        return None

    @app.errorhandler(ShingenError)
    def explain(error: ShingenError) -> tuple[dict[str, str], int]:
        return {"error": str(error)}, 400

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("index.html")

    @app.get("/plotly.js")
    def plotly() -> flask.Response:
        return flask.send_file(str(files("plotly") / "package_data" / "plotly.min.js"))

    @app.get("/api/tags")
    def tags() -> list[str]:
        return library.tags()

    @app.get(f"/api/<tag>/<any({', '.join(PARAMETERS)}):panel>")
    def numbers(tag: str, panel: str) -> flask.Response:
        found = getattr(panels, panel)(tag, Controls.of(panel, flask.request.args))
        return flask.Response(json.dumps(_plain(found)), mimetype="application/json")

    @app.get("/api/<tag>/<any(mechanism, reference):which>.png")
    def beachball(tag: str, which: str) -> flask.Response:
        controls = Controls.of("event", flask.request.args)
        picture = panels.beachball(tag, controls, is_reference=which == "reference")
        return flask.Response(picture, mimetype="image/png")

    return app


def serve_page(library: Library, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Until interrupted."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    logging.getLogger("shingen").setLevel(logging.ERROR)  # The panels say what matters.
    try:
        server = waitress.create_server(
            create_app(library, is_private=host in _LOOPBACK),
            host=host,
            port=port,
            ipv6=False,
            threads=6,
            max_request_body_size=1024,  # No route reads a body.
        )
    except (OSError, ValueError) as error:
        raise ShingenError(
            f"cannot listen on {host}:{port} ({error}); try another --port"
        ) from None
    announce(f"http://{host}:{server.effective_port}/")
    server.run()
