package mms;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.jena.atlas.logging.Log;
import org.apache.jena.dboe.transaction.txn.ComponentId;

/**
 * Drops the end of a TDB2 journal if a kill has left half an entry there.
 *
 * Jena writes an entry's header and its data separately, and refuses to open a database whose journal ends
 * in between. The entry that commits a transaction comes last, so such a transaction was never acknowledged,
 * and Jena's own recovery drops the rest of it.
 */
final class TornJournal {
    /** The data's length, a checksum, a type and a component. */
    private static final int HEADER = 3 * Integer.BYTES + ComponentId.SIZE;

    private TornJournal() {}

    /** Before Jena opens the database. If another process has it open, Jena will say so. */
    static void mend(Path database) {
        Path lock = database.resolve("tdb.lock");
        if (!Files.exists(lock)) {
            return;
        }
        try (FileChannel locked = FileChannel.open(lock, WRITE);
                DirectoryStream<Path> generations = Files.newDirectoryStream(database, "Data-*")) {
            if (locked.tryLock() == null) {
                return;
            }
            for (Path generation : generations) {
                Path journal = generation.resolve("journal.jrnl");
                if (Files.exists(journal)) {
                    trim(journal);
                }
            }
        } catch (IOException cause) {
            throw new UncheckedIOException(cause);
        }
    }

    private static void trim(Path path) throws IOException {
        try (FileChannel journal = FileChannel.open(path, READ, WRITE)) {
            long whole = endOfWholeEntries(journal);
            if (whole < journal.size()) {
                Log.warn(TornJournal.class, "Dropping an unfinished entry from " + path + ". It was not committed.");
                journal.truncate(whole).force(true);
            }
        }
    }

    private static long endOfWholeEntries(FileChannel journal) throws IOException {
        long end = 0;
        ByteBuffer header = ByteBuffer.allocate(HEADER);
        while (journal.read(header.clear(), end) == HEADER) {
            // An entry without data has the length -1.
            long next = end + HEADER + Math.max(header.getInt(0), 0);
            if (next > journal.size()) {
                break;
            }
            end = next;
        }
        return end;
    }
}
