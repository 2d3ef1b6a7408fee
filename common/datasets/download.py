"""Downloads that outlast a busy server or a cut connection."""

import time
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from common.support.console import say
from common.support.progress import Progress

PAUSES_S = (1.0, 2.0, 4.0)
_LONGEST_PAUSE_S = 30.0
_TIMEOUT_S = 20
# Beside the 5xx statuses, these mean "try later".
_BUSY_STATUSES = (408, 425, 429)


class DownloadError(Exception):
    """An address did not give the file. The message is the cause."""


def _agent() -> str:
    """Some hosts refuse the default name of `requests`."""
    version = next((found.version for found in metadata.distributions(name="soc-repro")), "0")
    return f"soc-repro/{version}"


def _save(url: str, target: Path) -> None:
    import requests

    headers = {"User-Agent": _agent()}
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as reply:
        reply.raise_for_status()
        length = reply.headers.get("Content-Length", "")
        size = int(length) if length.isdecimal() else 0
        told = f"{size / 1e6:.1f} MB" if size else "the server does not give its size"
        say(f"Downloading {without_password(url)} ({told}).")
        with target.open("wb") as file, Progress("The download") as progress:
            for piece in reply.iter_content(2**16):
                file.write(piece)
                progress.show(file.tell() / size if size else 0)


@dataclass
class Downloader:
    # Hosts that never answered get one try for each further file, not a whole series.
    _silent_hosts: set[str] = field(default_factory=set)

    def fetch(self, url: str, target: Path) -> None:
        import requests

        host = urlsplit(url).netloc
        pauses_s = [] if host in self._silent_hosts else list(PAUSES_S)
        while True:
            try:
                _save(url, target)
            except requests.exceptions.SSLError as error:
                if "CERTIFICATE" not in str(error).upper():
                    raise DownloadError("the secure connection (TLS) failed") from error
                raise DownloadError(
                    "its certificate could not be verified; behind a proxy, name the proxy's "
                    "certificate in REQUESTS_CA_BUNDLE"
                ) from error
            except requests.RequestException as error:
                reply = error.response
                cause = "the connection failed" if reply is None else f"HTTP {reply.status_code}"
                final = reply is not None and (
                    reply.status_code < 500 and reply.status_code not in _BUSY_STATUSES
                )
                # A machine with no network cannot look a name up, and waiting will not help it.
                if final or not pauses_s or "NameResolutionError" in str(error):
                    if isinstance(error, requests.ConnectionError | requests.Timeout):
                        self._silent_hosts.add(host)
                    raise DownloadError(cause) from error
                asked_s = "" if reply is None else reply.headers.get("Retry-After", "")
                pause_s = max(pauses_s.pop(0), float(asked_s) if asked_s.isdecimal() else 0)
                pause_s = min(pause_s, _LONGEST_PAUSE_S)
                say(f"{without_password(url)}: {cause}; trying again in {pause_s:g} s.")
                time.sleep(pause_s)
            else:
                self._silent_hosts.discard(host)
                return


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
