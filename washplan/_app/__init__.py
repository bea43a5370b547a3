"""washplan in the browser: the function `app`, which starts the local server."""

import errno
import ipaddress
import logging
import os
import re
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from scheduling.errors import InputError, argument, argument_place

DEFAULT_FOLDER = "washplan-work"
DEFAULT_PORT = 8765
THIS_COMPUTER = "127.0.0.1"
TOKEN_VARIABLE = "WASHPLAN_APP_TOKEN"


def app(
    folder: str | Path = DEFAULT_FOLDER,
    *,
    port: int | None = None,
    host: str = THIS_COMPUTER,
    browser: bool = True,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Serve the app until Ctrl-C. It needs the extra `app`.

    Args:
        folder: where it keeps scenarios, uploads and answers. It is made if need be.
        port: by default 8765, or any free port if that is taken.
        host: the address to listen on. By default only this computer can connect.
        browser: whether to open the app in the default browser.
        ready: called with the app's address, token included, once it listens. By default the
            address is printed.

    Raises:
        InputError: if the folder cannot be written, or the port is taken.
    """
    if not all(map(find_spec, ("flask", "waitress"))):
        raise InputError(
            "the app's libraries are not installed",
            "Install washplan with the extra 'app': in its folder, run pip install \".[app]\"",
        )
    from waitress.server import create_server

    from washplan._app.server import create_app, warm_up
    from washplan._app.workspace import LARGEST_UPLOAD_MB, Workspace

    token = _token()
    with _listening_socket(host, port) as listener, Workspace(Path(folder)) as workspace:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        if not address.is_loopback:
            logging.getLogger("washplan").warning(
                "Other computers can connect, and the traffic is not encrypted. Whoever learns "
                "the app's address can use it, so do this only on a network that you trust."
            )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        pages = create_app(workspace, token, is_local=address.is_loopback)
        server = create_server(
            pages,
            sockets=[listener],
            threads=8,
            ident="washplan",
            # Above the app's own limit, which it explains better.
            max_request_body_size=4 * LARGEST_UPLOAD_MB * 10**6,
        )
        shown = socket.gethostname() if address.is_unspecified else bound
        shown = f"[{shown}]" if ":" in shown else shown
        url = f"http://{shown}:{port}/?token={token}"
        (ready or print)(url)
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        warm_up(pages)
        server.run()


def _token() -> str:
    token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(24)
    if not re.fullmatch(r"[A-Za-z0-9_-]{20,200}", token):
        raise InputError(
            "this cannot serve as the app's token",
            "Use at least 20 random letters and digits, or leave it unset",
            TOKEN_VARIABLE,
        )
    return token


def _listening_socket(host: str, port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{port} is no port", "Give one from 1 to 65535", argument_place("port"))
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        # An empty host would mean every network.
        where = (host or THIS_COMPUTER, DEFAULT_PORT if port is None else port)
        return socket.create_server(where, family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) not in (errno.EADDRINUSE, errno.EACCES):
            remedy = "Give one of this computer's addresses, or 0.0.0.0 for all of them"
            cause = f"cannot listen on '{host}' ({reason})"
            raise InputError(cause, remedy, argument_place("host")) from None
        if port is None:
            return _listening_socket(host, 0)
        remedy = f"Give another, or leave {argument('port')} out"
        cause = f"port {port} is taken or reserved"
        raise InputError(cause, remedy, argument_place("port")) from None
