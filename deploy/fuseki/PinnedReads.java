package mms;

import java.nio.file.Path;
import org.apache.jena.assembler.Assembler;
import org.apache.jena.dboe.transaction.txn.TransactionCoordinator;
import org.apache.jena.query.ReadWrite;
import org.apache.jena.query.TxnType;
import org.apache.jena.rdf.model.Resource;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphWrapper;
import org.apache.jena.sparql.core.assembler.DatasetAssembler;
import org.apache.jena.sparql.core.assembler.DatasetAssemblerVocab;
import org.apache.jena.sparql.util.Symbol;
import org.apache.jena.sparql.util.graph.GraphUtils;
import org.apache.jena.tdb2.assembler.VocabTDB2;
import org.apache.jena.tdb2.store.DatasetGraphSwitchable;
import org.apache.jena.tdb2.sys.TDBInternal;

/**
 * A TDB2 dataset on which a read stays with the files that it began on.
 *
 * A compaction switches to new files while reads are under way. Jena then sends the rest of such a
 * read to the new files, where it has no transaction. So the read can fail or silently lose rows. And its
 * transaction on the old files never ends, so that this compaction and every later one wait until a restart.
 * Writes need no help, since none is under way at the switch.
 */
public final class PinnedReads extends DatasetGraphWrapper {
    private final DatasetGraphSwitchable switchable;
    private final ThreadLocal<DatasetGraph> pinned = new ThreadLocal<>();

    private PinnedReads(DatasetGraphSwitchable switchable) {
        super(switchable);
        this.switchable = switchable;
        // The service looks for this mark before it asks for a compaction.
        getContext().set(Symbol.create("mms:reads"), "pinned");
    }

    @Override
    protected DatasetGraph get() {
        DatasetGraph files = pinned.get();
        return files == null ? switchable : files;
    }

    @Override
    public void begin(ReadWrite mode) {
        begin(TxnType.convert(mode));
    }

    @Override
    public void begin(TxnType type) {
        if (type != TxnType.READ) {
            super.begin(type);
            return;
        }
        while (!tryToRead(switchable.get())) {
            Thread.yield();
        }
    }

    /** Fails on files that a compaction has just retired, where a plain begin would wait for ever. */
    private boolean tryToRead(DatasetGraph files) {
        TransactionCoordinator coordinator = TDBInternal.getTransactionCoordinator(files);
        if (!coordinator.tryNonExclusiveMode(false)) {
            return false;
        }
        try {
            files.begin(TxnType.READ);
            pinned.set(files);
            return true;
        } finally {
            coordinator.finishNonExclusiveMode();
        }
    }

    @Override
    public void end() {
        try {
            super.end();
        } finally {
            pinned.remove();
        }
    }

    /** Named in config.ttl. */
    public static final class FromConfig extends DatasetAssembler {
        @Override
        protected DatasetGraph createDataset(Assembler assembler, Resource description) {
            Resource files = description.getPropertyResourceValue(DatasetAssemblerVocab.pDataset);
            TornJournal.mend(Path.of(GraphUtils.getStringValue(files, VocabTDB2.pLocation)));
            DatasetGraph tdb2 = createBaseDataset(description, DatasetAssemblerVocab.pDataset);
            return new PinnedReads((DatasetGraphSwitchable) tdb2);
        }
    }
}
