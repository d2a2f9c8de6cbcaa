"""Whether diffs, merges, validation, the log and blame cost what changed."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from bench import models
from bench.report import Figure, ratio
from bench.results import SHORT
from bench.sampling import seconds
from bench.site import Site, medians, sites_of
from bench.workloads import SMALL
from tests.support.client import expect
from tests.support.server import wait_until

_CHANGES_OF_100 = 10
_SHAPES = """PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
PREFIX : <http://example.org/model/>
:Shape sh:targetSubjectsOf :name, :mass ;
    sh:property [ sh:path :name ; sh:maxCount 1 ], [ sh:path :mass ; sh:datatype xsd:decimal ],
                [ sh:path ( :owner :owner ) ; sh:nodeKind sh:IRI ] ."""


def by_size(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    with ExitStack() as stack:
        sites = sites_of(stack, kind, folder, [SMALL, large_size])
        for site in sites:
            site.load(models.write_model(folder / "model.nt", site.triples))
            site.repo.branch("side")
        yield ratio("Diff of 100 triples", *medians(sites, 15, _diff), 2)
        yield ratio("Merge of 100 triples", *medians(sites, 15, _merge), 2)
        for site in sites:
            expect(site.repo.put("/branches/master/shapes", _SHAPES, timeout=3600), 201)
        validated = medians(sites, 15, lambda site, _: site.commit(changes=_CHANGES_OF_100))
        yield ratio("Validated commit of 100 triples", *validated, 2)


def by_length(kind: str, folder: Path, long: int) -> Iterator[Figure]:
    with ExitStack() as stack:
        sites = sites_of(stack, kind, folder, [SMALL, SMALL])
        for site, length in zip(sites, (SHORT, long), strict=True):
            site.load(models.write_model(folder / "model.nt", SMALL))
            for n in range(length):
                _edit(site, "e0" if n % (length // 5) == 0 else f"e{1 + n % 999}", n)
            # Neither may answer from what it cached while committing.
            site.server.restart(MMS_SWEEP_INTERVAL=1)
            address = f"/nameservice/acme/{site.repo.name}:master"
            wait_until(
                lambda s=site, a=address: (r := s.server.client().json(a))["index_t"] == r["commit_t"], 600
            )
            site.server.restart()
        suffix = f", at {long:,} commits against {SHORT}"
        yield ratio("A page of the log" + suffix, *medians(sites, 50, _page), 2)
        yield ratio("Blame of one element" + suffix, *medians(sites, 50, _blame), 2)
        yield ratio(
            "Commit" + suffix, *medians(sites, 50, lambda site, n: _edit(site, f"e{n + 1}", -n - 1)), 2
        )


def _edit(site: Site, element: str, n: int) -> float:
    start = f"<{models.NAMESPACE}{element}> <{models.NAMESPACE}count>"
    return seconds(
        lambda: site.repo.commit(f"DELETE WHERE {{ {start} ?n }} ; INSERT DATA {{ {start} {n + 1000} }}")
    )


def _diff(site: Site, _: int) -> float:
    start = site.repo.head()
    for _ in range(_CHANGES_OF_100):
        site.commit()
    return seconds(lambda: site.repo.json("/diff", **{"from": start, "to": "master"}))


def _merge(site: Site, _: int) -> float:
    site.commit("side", _CHANGES_OF_100)
    site.commit("master", _CHANGES_OF_100)
    return seconds(lambda: expect(site.repo.merge("side"), 201))


def _page(site: Site, _: int) -> float:
    return seconds(lambda: site.repo.json("/branches/master/log", limit=50))


def _blame(site: Site, _: int) -> float:
    return seconds(lambda: site.repo.json("/branches/master/blame", subject=f"{models.NAMESPACE}e0"))
