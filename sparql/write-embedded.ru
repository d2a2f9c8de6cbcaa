# One transaction. The embedded store checks the conditions itself, under its write lock.
DELETE DATA { $deletions } ;
INSERT DATA { $insertions }
