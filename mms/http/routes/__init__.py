"""The routes, named as the packages and modules that they call."""

from mms.http.routes import access, exchange, history, nameservice, ui
from mms.http.routes.admin import artifacts, resources, status, tags
from mms.http.routes.review import signatures, threads
from mms.http.routes.versioning import (
    branch_rules,
    collections,
    commits,
    outlines,
    reads,
    refs,
    repos,
    scratches,
)

ALL = [
    route
    for subject in (
        (resources, tags, artifacts, status),
        (repos, refs, reads, outlines, commits, branch_rules, scratches, collections),
        (signatures, threads),
        (access, history, exchange, nameservice, ui),
    )
    for module in subject
    for route in module.routes
]
