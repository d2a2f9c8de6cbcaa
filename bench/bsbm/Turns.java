import static java.nio.charset.StandardCharsets.UTF_8;

import benchmark.testdriver.Query;
import benchmark.testdriver.QueryMix;
import benchmark.testdriver.SPARQLConnection;
import benchmark.testdriver.TestDriver;
import java.io.PrintStream;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.List;
import java.util.Scanner;

/**
 * BSBM's test driver, once for each endpoint, made to run one query mix at a time so that endpoints can take turns.
 * All have the same seed, so each is sent the same requests.
 *
 * <p>The arguments are the use case, and then each endpoint's URLs for queries and for updates. A line of input is
 * the number of an endpoint. The answer is a line for each request of its next mix, and then an empty line.
 */
public class Turns extends TestDriver {
    private static final PrintStream ANSWERS = System.out;

    Turns(String useCase, String queries, String updates) {
        super(new String[] {
            "-w", "0", "-runs", "1", "-udataset", "dataset_update.nt", "-u", updates,
            "-ucf", TestDriver.class.getResource("/usecases/" + useCase + "/sparql.txt").toString(), queries,
        });
        setServer(new SPARQLConnection(queries, updates, defaultGraph, timeout) {
            @Override
            public void executeQuery(Query query, byte type) {
                QueryMix mix = query.getQueryMix();
                double seconds = mix.getQueryMixRuntime();
                long results = resultsSoFar(query);
                super.executeQuery(query, type);
                ANSWERS.println(query.getNr() + " " + type + " " + (mix.getQueryMixRuntime() - seconds) + " "
                    + (resultsSoFar(query) - results) + " " + URLEncoder.encode(query.getQueryString(), UTF_8));
            }
        });
        init();
    }

    /** The driver keeps only the mean. */
    private static long resultsSoFar(Query query) {
        QueryMix mix = query.getQueryMix();
        return Math.round(mix.getAvgResults()[query.getNr() - 1] * mix.getRunsPerQuery()[query.getNr() - 1]);
    }

    public static void main(String[] arguments) {
        System.setOut(System.err);
        List<Turns> drivers = new ArrayList<>();
        for (int n = 1; n < arguments.length; n += 2) {
            drivers.add(new Turns(arguments[0], arguments[n], arguments[n + 1]));
        }
        for (Scanner input = new Scanner(System.in); input.hasNextInt(); ) {
            drivers.get(input.nextInt()).runCore("urn:bsbm");
            ANSWERS.println();
            ANSWERS.flush();
        }
    }
}
