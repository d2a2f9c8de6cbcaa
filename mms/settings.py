"""Settings, read from the environment once at the entry point and passed down."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import urlsplit

from mms.errors import BadInput, CannotStart
from mms.model.times import seconds_in
from mms.rdf.terms import iri
from mms.store_access import StoreAccess, read_store_access

DEFAULT_ROOT = "http://layer1-service"

_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
_SIZES = ("MMS_QUERY_MEMORY", "MMS_READ_CACHE", "MMS_MAX_BODY")
_TIMES = ("MMS_SNAPSHOT_GRACE", "MMS_SWEEP_INTERVAL", "MMS_QUERY_TIMEOUT", "MMS_FAILOVER_WAIT")


@dataclass(frozen=True)
class Authentication:
    """It has a secret, a provider's keys, or both."""

    secret: str | None = field(repr=False)
    jwks_url: str | None
    issuer: str
    audience: str
    realm: str
    username_claim: str
    groups_claim: str


class Endpoints(NamedTuple):
    """The URLs of a remote store."""

    query: str
    update: str
    """Empty until `recognise` has worked it out from the query URL, if no setting names it."""
    graphs: str | None
    """Of the Graph Store Protocol. Without one, graphs are loaded by updates."""

    def __repr__(self) -> str:
        return f"Endpoints{tuple(url and without_credentials(url) for url in self)}"


@dataclass(frozen=True, repr=False)
class StoreUrls:
    """Our own three settings as they were given, each empty if it was not. A URL may hold a password."""

    query: str = ""
    update: str = ""
    graphs: str = ""


@dataclass(frozen=True)
class Settings:
    """Times are in seconds, and sizes in bytes."""

    snapshot_grace: float = 300
    sweep_interval: float = 30
    query_timeout: float = 60
    query_memory: int = 1024**3
    queries_per_caller: int = 4
    read_cache: int = 1536 * 1024**2
    """For copies of much-read versions. 0 is none."""
    max_body: int = 1024**3
    compact_after: int = 2_000
    """Writes to Fuseki between compactions. 0 is never."""
    checks_store: bool = True
    """Whether an empty remote store must pass the quick checks before it is set up."""
    failover_wait: float = 10
    """How long to keep asking a remote store whether a write applied."""
    log_level: str = "INFO"
    root: str | None = None
    """None takes the root that the store was set up with, or the default for a new store."""
    public_url: str | None = None
    """Where clients reach the service through a proxy, with no closing slash. None goes by each request."""
    authentication: Authentication | None = None
    """None in local mode."""
    store: Endpoints | None = None
    """From Flexo's settings. `remote_store` weighs it against the next, and against the flag `--store`."""
    store_urls: StoreUrls = StoreUrls()
    store_access: StoreAccess = field(default_factory=StoreAccess)
    replica: str | None = field(default=None, repr=False)
    """The query endpoint of a copy of the store that may lag."""

    @property
    def job_lease(self) -> float:
        """How long a job waits for a process that died while doing it."""
        return min(max(2 * self.sweep_interval, 3), 60)

    @property
    def lease(self) -> float:
        """How long unfinished work outlives the last sign of life from its process."""
        return max(4 * self.sweep_interval, 20)


def read_settings(environment: Mapping[str, str]) -> Settings:
    def number(name: str, default: float, *, may_be_zero: bool = False) -> float:
        text = environment.get(name, "").strip()
        try:
            value = (seconds_in if name in _TIMES else float)(text) if text else default
        except (ValueError, BadInput):
            value = math.nan
        if not (0 < value < 1e12 or (may_be_zero and value == 0)):
            unit = " of bytes" if name in _SIZES else " of seconds, or like 5m" * (name in _TIMES)
            least = "0 or more" if may_be_zero else "above 0"
            raise CannotStart(f"{name} must be a number{unit}, {least} and under 1e12, not {text!r}")
        return value

    defaults = Settings()
    root = environment.get("MMS_ROOT_CONTEXT") or environment.get("FLEXO_MMS_ROOT_CONTEXT")
    public_url = environment.get("MMS_PUBLIC_URL", "").strip()
    return Settings(
        snapshot_grace=number("MMS_SNAPSHOT_GRACE", defaults.snapshot_grace, may_be_zero=True),
        sweep_interval=number("MMS_SWEEP_INTERVAL", defaults.sweep_interval),
        query_timeout=number("MMS_QUERY_TIMEOUT", defaults.query_timeout),
        query_memory=math.ceil(number("MMS_QUERY_MEMORY", defaults.query_memory)),
        queries_per_caller=math.ceil(number("MMS_QUERIES_PER_CALLER", defaults.queries_per_caller)),
        read_cache=int(number("MMS_READ_CACHE", defaults.read_cache, may_be_zero=True)),
        max_body=int(number("MMS_MAX_BODY", defaults.max_body)),
        compact_after=math.ceil(number("MMS_COMPACT_AFTER", defaults.compact_after, may_be_zero=True)),
        checks_store=_switch("MMS_CHECK_STORE", environment, defaults.checks_store),
        failover_wait=number("MMS_FAILOVER_WAIT", defaults.failover_wait, may_be_zero=True),
        log_level=_checked_level(environment.get("MMS_LOG_LEVEL", "").strip() or defaults.log_level),
        root=_checked_root(root) if root else None,
        public_url=_checked_public_url(public_url) if public_url else None,
        authentication=_authentication(environment),
        store=_flexo_endpoints(environment),
        store_urls=_store_urls(environment),
        store_access=read_store_access(environment),
        replica=environment.get("FLEXO_MMS_QUERY_URL") or None,
    )


def remote_store(flag: str | None, settings: Settings) -> str | Endpoints | None:
    """What `RemoteStore` takes, given the value of `--store`. None means the embedded store."""
    store = _chosen_store(flag, settings)
    urls = [*(store if isinstance(store, Endpoints) else [store]), settings.replica]
    if store and settings.store_access.ca and not any(url and url.startswith("https:") for url in urls):
        raise CannotStart("MMS_STORE_CA is set, but none of the store's URLs is https")
    return store


def _chosen_store(flag: str | None, settings: Settings) -> str | Endpoints | None:
    own = settings.store_urls
    if flag and own.query and flag != own.query:
        raise CannotStart("the store's URL differs from MMS_STORE_QUERY_URL", hint="Give only one of them.")
    if settings.store and not flag:
        if own != StoreUrls():
            raise CannotStart(
                "FLEXO_MMS_UPDATE_URL cannot be combined with the URLs of MMS_STORE_ settings",
                hint="Name the store in one of the two ways.",
            )
        return settings.store
    query = flag or own.query
    if not (own.update or own.graphs):
        return query or None
    if not query:
        raise CannotStart(
            f"{'MMS_STORE_UPDATE_URL' if own.update else 'MMS_STORE_GRAPHS_URL'} is set, but no query URL",
            hint="Add --store or MMS_STORE_QUERY_URL.",
        )
    return Endpoints(query, own.update, None if own.graphs in ("", "none") else own.graphs)


def without_credentials(url: str) -> str:
    return re.sub(r"^([^/]*//)?.*@", r"\1", url, flags=re.DOTALL)


def _authentication(environment: Mapping[str, str]) -> Authentication | None:
    secret, jwks_url = environment.get("JWT_SECRET") or None, environment.get("JWT_JWKS_URL") or None
    if jwks_url and not _is_web_url(jwks_url):
        raise CannotStart(f"JWT_JWKS_URL must be an http or https URL, not {jwks_url!r}")
    if not (secret or jwks_url):
        return None
    return Authentication(
        secret,
        jwks_url,
        issuer=environment.get("JWT_DOMAIN") or "https://jwt-provider-domain/",
        audience=environment.get("JWT_AUDIENCE") or "jwt-audience",
        realm=environment.get("JWT_REALM") or "Flexo MMS Microservices",
        username_claim=environment.get("JWT_USERNAME_CLAIM") or "username",
        groups_claim=environment.get("JWT_GROUPS_CLAIM") or "groups",
    )


def _store_urls(environment: Mapping[str, str]) -> StoreUrls:
    def url(name: str, *, may_be_none: bool = False) -> str:
        text = environment.get(name, "").strip()
        if may_be_none and text.lower() == "none":
            return "none"
        if text and not _is_web_url(text):
            raise CannotStart(
                f"{name} must be an http or https URL{' or none' * may_be_none},"
                f" not {without_credentials(text)!r}"
            )
        return text

    return StoreUrls(
        url("MMS_STORE_QUERY_URL"), url("MMS_STORE_UPDATE_URL"), url("MMS_STORE_GRAPHS_URL", may_be_none=True)
    )


def _flexo_endpoints(environment: Mapping[str, str]) -> Endpoints | None:
    names = ("FLEXO_MMS_QUERY_URL", "FLEXO_MMS_UPDATE_URL", "FLEXO_MMS_GRAPH_STORE_PROTOCOL_URL")
    query, update, graphs = (environment.get(name, "") for name in names)
    query = environment.get("FLEXO_MMS_MASTER_QUERY_URL") or query
    if (update or graphs) and not (query and update):
        raise CannotStart(
            f"{names[0]} and {names[1]} must be set together", hint="Or name one dataset with --store."
        )
    return Endpoints(query, update, graphs or None) if update else None


def _switch(name: str, environment: Mapping[str, str], default: bool) -> bool:
    text = environment.get(name, "").strip()
    if text.lower() not in ("", *_YES, *_NO):
        raise CannotStart(f"{name} must be true or false, not {text!r}")
    return text.lower() in _YES if text else default


def _checked_level(text: str) -> str:
    if text.upper() not in ("DEBUG", "INFO", "WARNING", "ERROR"):
        raise CannotStart(f"MMS_LOG_LEVEL must be debug, info, warning or error, not {text!r}")
    return text.upper()


def _checked_public_url(text: str) -> str:
    """It goes into headers and the web page as it is, so it may hold only what a URL needs no escape for."""
    hint = "Give the address that clients use, such as https://models.example/mms."
    if any(mark in text for mark in "?#") or re.match("[^/]*//[^/]*@", text):
        raise CannotStart("MMS_PUBLIC_URL may not have a query, a fragment or credentials", hint=hint)
    if not (
        _is_web_url(text) and re.fullmatch(r"([\w.~:/@!$&()*+,;=\[\]-]|%[0-9A-Fa-f]{2})+", text, re.ASCII)
    ):
        raise CannotStart(f"MMS_PUBLIC_URL must be an http or https URL in ASCII, not {text!r}", hint=hint)
    return urlsplit(text).geturl().rstrip("/")


def _is_web_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0
    except ValueError:
        return False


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
