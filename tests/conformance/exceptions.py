"""The W3C cases that the service does not run, by reason and by folder."""

REFUSED = {
    "LOAD would open a URL": {
        "syntax-update-1": "test_1 test_2 test_3 test_4 test_37",
    },
    "It calls a function that no store has": {
        "syntax-query": "test_4",
    },
}


def names(reasons):
    folders = (entry for cases in reasons.values() for entry in cases.items())
    return {f"{folder}/{name}" for folder, listed in folders for name in listed.split()}
