"""The W3C cases that the service does not run, by reason and by folder."""

REFUSED = {
    "Its data has named graphs, and a version is one graph": {
        "aggregates": "agg-empty-group-count-graph",
        "basic-update": """insert-05a insert-data-same-bnode insert-data-spo-named1
            insert-data-spo-named2 insert-data-spo-named3 insert-using-01
            insert-where-02 insert-where-03 insert-where-04 insert-where-same-bnode
            insert-where-same-bnode2""",
        "construct": "constructwhere04",
        "delete-data": """dawg-delete-data-02 dawg-delete-data-04 dawg-delete-data-05
            dawg-delete-data-06""",
        "delete-where": """dawg-delete-where-02 dawg-delete-where-04 dawg-delete-where-05
            dawg-delete-where-06""",
        "delete": """dawg-delete-02 dawg-delete-04 dawg-delete-05 dawg-delete-06
            dawg-delete-using-01 dawg-delete-using-02a dawg-delete-using-03
            dawg-delete-using-04 dawg-delete-using-05 dawg-delete-using-06a
            dawg-delete-with-01 dawg-delete-with-02 dawg-delete-with-03
            dawg-delete-with-04 dawg-delete-with-05 dawg-delete-with-06""",
        "exists": "exists-graph-variable exists03",
        "property-path": "pp06 pp07 pp34 pp35",
    },
    "Its update names a graph, and a version is one graph": {
        "delete-insert": "dawg-delete-insert-04",
        "syntax-update-1": """test_8 test_12 test_13 test_14 test_18 test_22 test_24 test_25 test_26 test_28
            test_30 test_31 test_32 test_33 test_34 test_36 test_37 test_53""",
    },
    "LOAD would open a URL": {
        "syntax-update-1": "test_1 test_2 test_3 test_4",
    },
    "FROM names another dataset than the version": {
        "syntax-query": "test_42",
    },
    "It calls a function that no store has": {
        "syntax-query": "test_4",
    },
}


def names(reasons):
    folders = (entry for cases in reasons.values() for entry in cases.items())
    return {f"{folder}/{name}" for folder, listed in folders for name in listed.split()}
