"""A store's URI: the settings that pyarrow needs added to it, and the secrets to hide."""

import re
from urllib.parse import unquote

_URI = re.compile(r"([a-z][\w+.-]*://)(?:(.*)@)?([^?]*)(?:\?(.*))?", re.IGNORECASE | re.DOTALL)
_GCS_RETRY_LIMIT = "retry_limit_seconds"
_GCS_RETRY_SECONDS = 5  # about as long as pyarrow retries on S3
_HARMLESS = ("region", "scheme", "endpoint_override", "allow_bucket_creation", _GCS_RETRY_LIMIT)


def is_uri(location: str) -> bool:
    """Say whether `location` is a URI and not a path."""
    return bool(_URI.fullmatch(location))


def with_retry_limit(uri: str) -> str:
    """Limit pyarrow's own retries on GCS, unless `uri` does so.

    They would go on for 15 minutes, in silence and deaf to Ctrl-C.
    """
    if not uri.lower().startswith(("gs://", "gcs://")) or _GCS_RETRY_LIMIT in dict(_settings(uri)):
        return uri
    separator = "&" if _settings(uri) else "?"
    return f"{uri.rstrip('?&')}{separator}{_GCS_RETRY_LIMIT}={_GCS_RETRY_SECONDS}"


def assumes_https(location: str) -> bool:
    """Say whether `location` names its own server but no scheme, so that pyarrow will use https."""
    settings = dict(_settings(location))
    return "scheme" not in settings and "endpoint_override" in settings


def without_credentials(location: str) -> tuple[str, list[str]]:
    """Return a name for `location` that is safe to show, and its secrets, longest first."""
    if not (uri := _URI.fullmatch(location)):
        return location, []
    scheme, login, path, _ = uri.groups("")
    secrets = [*login.split(":"), *(v for key, v in _settings(location) if key not in _HARMLESS)]
    spellings = {spelling for secret in secrets if secret for spelling in (secret, unquote(secret))}
    return scheme + path, sorted(spellings, key=len, reverse=True)


def _settings(location: str) -> list[tuple[str, str]]:
    query = uri[4] if (uri := _URI.fullmatch(location)) else None
    return [setting.partition("=")[::2] for setting in query.split("&")] if query else []
