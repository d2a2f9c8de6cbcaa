"""Settings, read from the environment once at the entry point and passed down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

from mms.errors import CannotStart
from mms.rdf.terms import iri

DEFAULT_ROOT = "http://layer1-service"


@dataclass(frozen=True)
class Settings:
    """Times are in seconds."""

    snapshot_grace: float = 300
    sweep_interval: float = 30
    query_timeout: float = 60
    max_body: int = 1024**3
    root: str | None = None
    """None takes the root that the store was set up with, or the default for a new store."""

    @property
    def lease(self) -> float:
        """How long unfinished work outlives the last sign of life from its process."""
        return max(4 * self.sweep_interval, 20)


def read_settings(environment: Mapping[str, str]) -> Settings:
    def number(name: str, default: float, *, may_be_zero: bool = False) -> float:
        text = environment.get(name, "").strip()
        try:
            value = float(text) if text else default
        except ValueError:
            value = math.nan
        if not (0 < value < 1e12 or (may_be_zero and value == 0)):
            least = "0 or more" if may_be_zero else "above 0"
            raise CannotStart(f"{name} must be a number, {least} and under 1e12, not {text!r}")
        return value

    defaults = Settings()
    root = environment.get("MMS_ROOT_CONTEXT") or environment.get("FLEXO_MMS_ROOT_CONTEXT")
    return Settings(
        snapshot_grace=number("MMS_SNAPSHOT_GRACE", defaults.snapshot_grace, may_be_zero=True),
        sweep_interval=number("MMS_SWEEP_INTERVAL", defaults.sweep_interval),
        query_timeout=number("MMS_QUERY_TIMEOUT", defaults.query_timeout),
        max_body=int(number("MMS_MAX_BODY", defaults.max_body)),
        root=_checked_root(root) if root else None,
    )


def _checked_root(text: str) -> str:
    root = text.strip().rstrip("/")
    try:
        iri(root)
        is_valid = bool(urlsplit(root).netloc) and "?" not in root and "#" not in root
    except ValueError:
        is_valid = False
    if not is_valid:
        raise CannotStart(f"MMS_ROOT_CONTEXT must be a URL such as {DEFAULT_ROOT}, not {text!r}")
    return root
