package mms;

import org.apache.jena.fuseki.servlets.HttpAction;
import org.apache.jena.fuseki.servlets.SPARQL_Update;

/**
 * Fuseki's update endpoint, which can also tell whether the store holds some quads once the update is committed.
 *
 * That spares the service the query with which it would look for the update's receipt.
 */
public final class ProvenUpdates extends SPARQL_Update {
    @Override
    public void execute(HttpAction action) {
        super.execute(action);
        String proof = action.getRequestHeader(SnapshotQueries.PROOF);
        if (proof != null && action.getDataset() instanceof PinnedReads dataset) {
            dataset.executeRead(() -> SnapshotQueries.prove(action, proof));
        }
    }
}
