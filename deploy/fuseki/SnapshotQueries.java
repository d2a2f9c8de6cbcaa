package mms;

import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.Iterator;
import java.util.List;
import org.apache.commons.io.output.ProxyOutputStream;
import org.apache.jena.atlas.lib.Pair;
import org.apache.jena.fuseki.server.Operation;
import org.apache.jena.fuseki.server.OperationRegistry;
import org.apache.jena.fuseki.servlets.HttpAction;
import org.apache.jena.fuseki.servlets.SPARQLProtocol;
import org.apache.jena.fuseki.servlets.SPARQL_QueryDataset;
import org.apache.jena.fuseki.servlets.ServletOps;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.query.Query;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.riot.WebContent;
import org.apache.jena.riot.resultset.ResultSetLang;
import org.apache.jena.riot.tokens.Tokenizer;
import org.apache.jena.riot.tokens.TokenizerText;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.optimize.Optimize;
import org.apache.jena.sparql.algebra.optimize.RewriteFactory;
import org.apache.jena.sparql.core.DatasetDescription;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphMapLink;
import org.apache.jena.sparql.core.Prologue;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.exec.QueryExec;
import org.apache.jena.sparql.exec.QueryExecResult;
import org.apache.jena.sparql.exec.RowSet;
import org.apache.jena.sparql.exec.RowSetStream;
import org.apache.jena.sparql.resultset.ResultsWriter;
import org.apache.jena.sparql.util.Context;
import org.apache.jena.sparql.util.Symbol;
import org.apache.jena.sys.JenaSubsystemLifecycle;
import org.apache.jena.tdb2.store.DatasetGraphTDB;
import org.apache.jena.tdb2.sys.TDBInternal;

/**
 * Fuseki's query endpoint, which on a dataset in PinnedReads also heeds the service's own headers.
 *
 * Each such request is standard SPARQL too, and another store ignores the headers. docs/internals/stores.md
 * says what they mean.
 */
public final class SnapshotQueries extends SPARQL_QueryDataset {
    static final String PROOF = "MMS-Proof";
    private static final String MEMORY = "MMS-Memory", ONLY_PROOF = "MMS-Only-Proof";
    private static final String PROVEN = "MMS-Proven";
    private static final Symbol ALLOWANCE = Symbol.create("mms:allowance");
    private static final String TIMED_OUT = "Query cancelled due to timeout";

    /** Named in META-INF/services, because Fuseki has chosen its endpoints' classes before it reads config.ttl. */
    public static final class AtStart implements JenaSubsystemLifecycle {
        @Override
        public void start() {
            OperationRegistry.get().register(Operation.Query, WebContent.contentTypeSPARQLQuery, new SnapshotQueries());
            OperationRegistry.get().register(Operation.Update, WebContent.contentTypeSPARQLUpdate, new ProvenUpdates());
        }

        @Override
        public void stop() {}
    }

    @Override
    protected void execute(String text, HttpAction action) {
        boolean isOurs = action.getDataset() instanceof PinnedReads;
        if (isOurs && action.getRequestHeader(ONLY_PROOF) != null) {
            action.beginRead();
            try {
                prove(action, action.getRequestHeader(ONLY_PROOF));
            } finally {
                action.endRead();
            }
            ServletOps.successNoContent(action);
        } else if (isOurs && action.getRequestHeader(MEMORY) != null) {
            executeWithinLimits(text, action);
        } else {
            super.execute(text, action);
        }
    }

    private void executeWithinLimits(String text, HttpAction action) {
        Allowance allowance = new Allowance(Long.parseLong(action.getRequestHeader(MEMORY)));
        try (allowance; ClientWatch watch = new ClientWatch(action.getRequest(), allowance::cancel)) {
            action.getContext().set(ALLOWANCE, allowance);
            super.execute(text, action);
        } catch (Unproven unproven) {
            ServletOps.successNoContent(action);
        } catch (OutOfMemoryError unforeseen) {
            refuse(action, Allowance.HEAP_FULL);
        } catch (RuntimeException failure) {
            if (allowance.shortage() == null) {
                throw failure;
            }
            refuse(action, allowance.shortage());
        }
    }

    /** This runs within the query's transaction, so the proof is about the very data that the query reads. */
    @Override
    protected Pair<DatasetGraph, Query> decideDataset(HttpAction action, Query query, String forLog) {
        Allowance allowance = action.getContext().get(ALLOWANCE);
        DatasetDescription graphs = SPARQLProtocol.getProtocolDatasetDescription(action);
        if (allowance == null) {
            return super.decideDataset(action, query, forLog);
        }
        if (graphs == null || query.hasDatasetDescription()) {
            ServletOps.errorBadRequest(MEMORY + " needs the graphs as parameters, and no FROM");
        }
        if (action.getRequestHeader(PROOF) != null && !prove(action, action.getRequestHeader(PROOF))) {
            throw new Unproven();
        }
        DatasetGraphTDB files = TDBInternal.requireStorage(((PinnedReads) action.getDataset()).getWrapped());
        List<String> defaults = graphs.getDefaultGraphURIs().stream().distinct().toList();
        DatasetGraph dataset = new DatasetGraphMapLink(new JoinedGraph(files, defaults, allowance));
        for (String name : graphs.getNamedGraphURIs()) {
            dataset.addGraph(NodeFactory.createURI(name), new JoinedGraph(files, List.of(name), allowance));
        }
        return Pair.create(dataset, query);
    }

    @Override
    protected QueryExec createQueryExec(HttpAction action, Query query, DatasetGraph dataset) {
        QueryExec execution = super.createQueryExec(action, query, dataset);
        Allowance allowance = action.getContext().get(ALLOWANCE);
        if (allowance != null) {
            Context settings = execution.getContext();
            QC.setFactory(settings, context -> new MeteredExecutor(context, allowance));
            RewriteFactory guarded = context -> algebra -> Optimize.getFactory().create(context).rewrite(
                Transformer.transform(new TransformCopy(), new GuardedStrings(allowance), algebra));
            settings.set(ARQConstants.sysOptimizerFactory, guarded);
            allowance.endWith(Context.getOrSetCancelSignal(settings));
        }
        return execution;
    }

    /** Jena takes some failures inside an expression for a mere error of that expression, and so loses rows. */
    @Override
    protected QueryExecResult executeQuery(HttpAction action, QueryExec execution, Query query, String forLog) {
        QueryExecResult result = super.executeQuery(action, execution, query, forLog);
        Allowance allowance = action.getContext().get(ALLOWANCE);
        if (allowance == null) {
            return result;
        }
        allowance.check();
        return result.isRowSet() ? new QueryExecResult(checked(result.rowSet(), allowance)) : result;
    }

    /** Fuseki flushes the rows, so even a short reply would reach the client in two pieces. */
    @Override
    protected void sendResults(HttpAction action, QueryExecResult result, Prologue prologue) {
        boolean wantsJson = WebContent.contentTypeResultsJSON.equals(action.getRequestHeader("Accept"));
        if (action.getContext().get(ALLOWANCE) == null || !result.isRowSet() || !wantsJson) {
            super.sendResults(action, result, prologue);
            return;
        }
        action.setResponseContentType(WebContent.contentTypeResultsJSON);
        try {
            OutputStream unflushed = new ProxyOutputStream(action.getResponseOutputStream()) {
                @Override
                public void flush() {}
            };
            ResultsWriter.create().lang(ResultSetLang.RS_JSON).build().write(unflushed, result.rowSet());
        } catch (IOException failure) {
            ServletOps.errorOccurred(failure);
        } catch (QueryCancelledException cancelled) {
            refuse(action, TIMED_OUT);
        } catch (RuntimeException failure) {
            if (!action.getResponse().isCommitted()) {
                action.getResponse().resetBuffer();
            }
            throw failure;
        }
    }

    private static RowSet checked(RowSet rows, Allowance allowance) {
        return RowSetStream.create(rows.getResultVars(), new Iterator<Binding>() {
            private Binding next;

            @Override
            public boolean hasNext() {
                try {
                    next = next == null && rows.hasNext() ? rows.next() : next;
                    allowance.check();
                    return next != null;
                } catch (QueryCancelledException cancelled) {
                    // Fuseki would report any cancellation as a time-out.
                    throw allowance.shortage() == null ? cancelled : new IllegalStateException(cancelled);
                }
            }

            @Override
            public Binding next() {
                Binding row = hasNext() ? next : rows.next();
                next = null;
                return row;
            }
        });
    }

    /** The proof is percent-encoded: the graph, subject, predicate and object of each quad, as in N-Triples. */
    static boolean prove(HttpAction action, String proof) {
        Tokenizer terms = TokenizerText.fromString(URLDecoder.decode(proof, StandardCharsets.UTF_8));
        boolean holds = true;
        while (holds && terms.hasNext()) {
            Node graph = terms.next().asNode(), subject = terms.next().asNode(), predicate = terms.next().asNode();
            holds = action.getDataset().contains(graph, subject, predicate, terms.next().asNode());
        }
        action.setResponseHeader(PROVEN, String.valueOf(holds));
        return holds;
    }

    /** Like Fuseki's notice of a time-out, this follows the rows that have been sent already. */
    private static void refuse(HttpAction action, String reason) {
        HttpServletResponse response = action.getResponse();
        if (!response.isCommitted()) {
            response.resetBuffer();
            response.setStatus(HttpServletResponse.SC_SERVICE_UNAVAILABLE);
        }
        try {
            response.getOutputStream().print("\n##  " + reason + "  ##\n");
        } catch (IOException gone) {
            action.log.debug("The client of a query that was ended has gone");
        }
    }

    private static final class Unproven extends RuntimeException {}
}
