"""Who may use the app: only a browser that has the token, and only from the app's own pages."""

import ipaddress
from secrets import compare_digest
from urllib.parse import urlsplit

from flask import Flask, Response, request

_COOKIE_DAYS = 30
_OWN_PAGES = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)
# A report has its scripts inline. The sandbox gives it an origin of its own, so that no page in the
# folder, whoever wrote it, can act as the app.
REPORTS = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_NO_TOKEN = (
    "This page needs washplan's token. If washplan was started again, it has a new one.\n\n"
    "Open the whole address that the command 'washplan app' printed in its window."
)


def guard(app: Flask, token: str, is_local: bool) -> None:
    """Check every request to `app`, and put the protective headers on every response.

    The token comes once in the address, and from then on in a cookie that scripts cannot read.

    Args:
        is_local: the server listens on this computer alone, so no other host's name can be right.
    """

    def is_token(given: str) -> bool:
        return compare_digest(given.encode(errors="replace"), token.encode())

    @app.before_request
    def check() -> Response | None:
        if is_local and not _names_this_computer(request.host):
            return _refusal("washplan answers only at the address that it printed.")
        if not any(is_token(each.get(name, "")) for each, name in _places_of_the_token()):
            return _refusal(_NO_TOKEN)
        if _comes_from_another_site():
            return _refusal("Another site's page cannot use washplan. Open washplan itself.")
        return None

    @app.after_request
    def protect(response: Response) -> Response:
        if is_token(request.args.get("token", "")) and response.status_code != 403:
            age = _COOKIE_DAYS * 86_400
            response.set_cookie(_cookie_name(), token, age, httponly=True, samesite="Lax")
        response.headers.setdefault("Content-Security-Policy", _OWN_PAGES)
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        return response


def _cookie_name() -> str:
    """Browsers share cookies among ports, so two apps on one computer need a name each."""
    return f"washplan-{request.environ['SERVER_PORT']}"


def _places_of_the_token() -> list[tuple[dict[str, str], str]]:
    return [(request.args, "token"), (request.cookies, _cookie_name())]


def _names_this_computer(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _comes_from_another_site() -> bool:
    """Whether the browser says that another page sent this. Following a link changes nothing."""
    headers = request.headers
    if "Origin" in headers and headers["Origin"].partition("://")[2] != request.host:
        return True
    is_link = request.method == "GET" and headers.get("Sec-Fetch-Mode") == "navigate"
    return headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none") and not is_link


def _refusal(text: str) -> Response:
    return Response(text, 403, mimetype="text/plain")
