# One step of dropping a large graph, short enough that commits need not wait long.
DELETE { GRAPH $graph { ?s ?p ?o } }
WHERE { SELECT ?s ?p ?o { GRAPH $graph { ?s ?p ?o } } LIMIT $limit }
