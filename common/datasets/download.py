"""Downloads that outlast a busy server or a cut connection."""

from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from common.support.console import say
from common.support.progress import Progress

_TIMEOUT_S = 20
# Beside the 5xx statuses, these mean "try later".
_BUSY_STATUSES = (408, 425, 429)


class DownloadError(Exception):
    """An address did not give the file. The message is the cause."""


def fetch(url: str, target: Path) -> None:
    import requests  # Only now, as it would slow the start of every command.
    import urllib3

    # Waiting helps neither a machine with no network nor a bad certificate, and a server that
    # gives no answer has cost a whole timeout already.
    retry = urllib3.Retry(
        total=3,
        connect=0,
        other=0,
        read=1,
        backoff_factor=1,
        status_forcelist=(*_BUSY_STATUSES, *range(500, 600)),
        retry_after_max=30,
        raise_on_status=False,
    )
    try:
        _save(url, target, retry)
    except requests.exceptions.SSLError as error:
        raise DownloadError(
            "its certificate could not be verified; behind a proxy, name the proxy's "
            "certificate in REQUESTS_CA_BUNDLE"
            if "CERTIFICATE" in str(error).upper()
            else "the secure connection (TLS) failed"
        ) from error
    except requests.RequestException as error:
        reply = error.response
        cause = "the connection failed" if reply is None else f"HTTP {reply.status_code}"
        raise DownloadError(cause) from error


def _save(url: str, target: Path, retry: Any) -> None:
    import requests

    version = next((found.version for found in metadata.distributions(name="soc-repro")), "0")
    with requests.Session() as session:
        session.headers["User-Agent"] = f"soc-repro/{version}"  # Some hosts refuse the default.
        for scheme in ("http://", "https://"):
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
        reply = session.get(url, stream=True, timeout=_TIMEOUT_S)
        reply.raise_for_status()
        size = reply.raw.length_remaining or 0
        told = f"{size / 1e6:.1f} MB" if size else "the server does not give its size"
        say(f"Downloading {without_password(url)} ({told}).")
        try:
            with reply, target.open("wb") as file, Progress("The download") as progress:
                for piece in reply.iter_content(2**16):
                    file.write(piece)
                    progress.show(file.tell() / size if size else 0)
        except requests.RequestException:
            # urllib3's own tries end with the headers, so a body that breaks off is counted here.
            if not reply.raw.retries.total:
                raise
            retry = reply.raw.retries.increment()
            retry.sleep()
            _save(url, target, retry)


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
