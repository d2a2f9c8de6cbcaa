"""A busy branch alternates between two snapshots, whatever the jobs do in between."""

import pytest

from mms.model.snapshot import Snapshot
from mms.snapshots import maintenance
from tests.support.in_process import Workbench


@pytest.mark.parametrize(
    "then", ["", "INSERT { ?s :q 2 } WHERE { ?s :p 1 }"], ids=["one transaction", "through a draft"]
)
def test_a_fold_between_commits_does_not_end_recycling(store, then):
    bench = Workbench.on(store)
    for n in range(6):
        bench.update(f"INSERT DATA {{ :s{n} :p 1 }} ; {then}")
        maintenance.fold(bench.repo.builder)
    assert len(bench.content()) == (12 if then else 6)
    assert len(bench.repo.catalog.current().all(Snapshot)) == 2
