// One element, and the search for elements.

import { RESULTS, UNION } from "../api.js";
import { drawnDiff } from "../diffs.js";
import { button, count, empty, field, form, h, paged, problem, table } from "../dom.js";
import { byline, commitLink, fetchedPages, titleOf, versionField } from "../parts.js";
import { Nested, REIFIES, Terms, termNamed, termOf } from "../terms.js";
import { threads } from "../threads.js";

const LINKS_PER_PAGE = 25;
const MOST_ANNOTATION_ROWS = 1000;

export async function element(repo, { iri = "", at = repo.usualVersion }) {
  const [terms, subject] = [await Terms.of(repo, at), `<${iri}>`];
  // This also checks that it is an IRI, before it goes into a query.
  const blame = await repo.get(`${repo.at(at)}/blame`, { subject });
  // Blame and history come from the log, so they still show if the version cannot be queried.
  const listing = repo.graphs(at);
  const [names, incoming, annotated, history, review] = await Promise.all([
    listing.catch(() => []),
    listing.then((names) => linksIn(repo, at, subject, terms, names.length > 0)).catch(problem),
    listing.then(
      (names) => annotations(repo, at, subject, terms, names.length > 0).catch(problem),
      () => null,
    ),
    fetchedPages(repo, `${repo.at(at)}/history`, { subject, limit: 10, readable: "json" }, (commit) =>
      h(
        "details",
        {},
        h("summary", {}, titleOf(commit), " ", byline(commit), " ", commitLink(repo, commit.id)),
        drawnDiff(commit.readable, repo, at),
      ),
    ),
    threads(repo, { subject: iri }, terms),
  ]);
  const choose = form(
    (values) => {
      location.hash = repo.link("element", { iri, ...values });
    },
    h("div.bar", {}, versionField("Version", "at", repo, at), h("button", {}, "Show")),
  );
  return [
    h("div.bar", {}, h("h1", {}, terms.short(iri)), h("div.end", {}, choose)),
    h(
      "p.facts",
      {},
      h("span.id", {}, iri),
      names.includes(iri) && h("a", { href: repo.link("graph", { at, iri }) }, "See the graph of this name"),
    ),
    h(
      "div.split",
      {},
      h(
        "div",
        {},
        h("h2", {}, "Properties"),
        properties(repo, blame, subject, terms, names.length > 0),
        annotated,
        h("h2", {}, "Linked from"),
        incoming,
        h("h2", {}, "History"),
        history,
      ),
      h("aside", {}, review),
    ),
  ];
}

function properties(repo, blame, subject, terms, hasGraphs) {
  if (blame.length === 0) return empty("This version says nothing about it.");
  const [nested, origins] = [
    new Nested(blame.map((row) => row.triple)),
    new Map(blame.map((row) => [row.triple, row])),
  ];
  const triples = [subject, ...nested.roots.filter((root) => root !== subject)].flatMap((root) =>
    nested.about(root),
  );
  const showsGraphs = hasGraphs || triples.some((triple) => triple.graph);
  const draw = (triple) => {
    const origin = nested
      .within(triple)
      .map(({ line }) => origins.get(line))
      .reduce((a, b) => (a.time < b.time ? b : a));
    return [
      h(
        "div.terms.unbroken",
        {},
        triple.subject !== subject && [terms.draw(triple.subject), " "],
        terms.draw(triple.predicate),
      ),
      h("div.terms", {}, nested.draw(triple.object, terms)),
      h("div.fine.origin", {}, commitLink(repo, origin.commit, titleOf(origin)), byline(origin)),
    ];
  };
  const byGraph = Map.groupBy(triples, (triple) => triple.graph);
  const section = (graph) =>
    h(
      "section",
      {},
      showsGraphs && h("h3.terms", {}, terms.inGraph(graph)),
      table(["Property", "Value", "Last changed"], byGraph.get(graph), draw),
    );
  const list = h(showsGraphs ? "div.properties.by-graph" : "div.properties");
  return paged(list, [...byGraph.keys()].sort(), section, 20);
}

/** Binds `name` to the graph, unless that is the default one. With no named graphs, GRAPH would match it again. */
function inEachGraph(pattern, name, hasGraphs) {
  return hasGraphs ? `{ ${pattern} } UNION { GRAPH ${name} { ${pattern} } }` : pattern;
}

const inUnion = (pattern, hasGraphs) => (hasGraphs ? `GRAPH ${UNION} { ${pattern} }` : pattern);
const graphOf = (binding) => (binding ? termOf(binding) : "");

/** What is said about the element's statements, by reifier. A reified statement need not be in the model. */
async function annotations(repo, version, subject, terms, hasGraphs) {
  // A store that lacks RDF 1.2 refuses the second query, and its models have no use for it.
  const any = `ASK { ${inUnion(`?r ${REIFIES} ?t`, hasGraphs)} }`;
  if (!(await (await repo.query(version, any, RESULTS)).json()).boolean) return null;
  const rows = await repo.select(
    version,
    `SELECT ?p ?o ?stated ?r ?q ?v ?g {
      ${inUnion(`?r ${REIFIES} <<( ${subject} ?p ?o )>>`, hasGraphs)}
      BIND(EXISTS { ${inUnion(`${subject} ?p ?o`, hasGraphs)} } AS ?stated)
      ${inEachGraph("?r ?q ?v", "?g", hasGraphs)}
    } ORDER BY ?p ?o ?r ?q ?v ?g LIMIT ${MOST_ANNOTATION_ROWS + 1}`,
  );
  if (rows.length === 0) return null;
  const shown = rows.slice(0, MOST_ANNOTATION_ROWS);
  const groups = Map.groupBy(shown, ({ p, o, r }) => [p, o, r].map(termOf).join(" "));
  const draw = (group) => {
    const { p, o, stated, r } = group[0];
    const said = group.filter(({ q }) => termOf(q) !== REIFIES);
    return [
      h(
        "div.terms",
        {},
        terms.draw(termOf(p)),
        " ",
        terms.draw(termOf(o)),
        stated.value === "false" && [" ", h("span.badge", {}, "not asserted")],
      ),
      h(
        "div.terms",
        {},
        r.type === "uri" && h("div", {}, terms.draw(termOf(r))),
        (said.length > 0 ? said : group).map(({ q, v, g }) =>
          h(
            r.type === "uri" ? "div.nested" : "div",
            {},
            terms.draw(termOf(q)),
            " ",
            terms.draw(termOf(v)),
            hasGraphs && terms.inGraph(graphOf(g)),
          ),
        ),
      ),
    ];
  };
  return h(
    "section.annotations",
    {},
    h("h2", {}, "Annotations"),
    table(["Statement", "Annotation"], [...groups.values()], draw),
    rows.length > MOST_ANNOTATION_ROWS &&
      empty(`Only the first ${count(MOST_ANNOTATION_ROWS)} triples are shown. A query can find the rest.`),
  );
}

/** A link from a blank node is shown with the element that the blank node hangs from, where that is near. */
async function linksIn(repo, version, subject, terms, hasGraphs) {
  const list = h("ul.links.terms");
  const more = button("Show more", load, { class: "more" });
  async function load() {
    const text = `SELECT ?s ?p ?g (SAMPLE(?named) AS ?owner) {
      { SELECT ?s ?p ?g { ${inEachGraph(`?s ?p ${subject}`, "?g", hasGraphs)} }
        ORDER BY DESC(isIRI(?s)) ?s ?p ?g OFFSET ${list.children.length} LIMIT ${LINKS_PER_PAGE + 1} }
      OPTIONAL { ${inUnion("?named ?q ?s", hasGraphs)} FILTER(isBlank(?s) && isIRI(?named)) }
    } GROUP BY ?s ?p ?g ORDER BY DESC(isIRI(?s)) ?s ?p ?g`;
    const rows = (await repo.select(version, text)).filter((row) => row.s);
    list.append(
      ...rows
        .slice(0, LINKS_PER_PAGE)
        .map(({ s, p, g, owner }) =>
          h(
            "li",
            {},
            s.type === "uri"
              ? terms.draw(termOf(s))
              : [
                  h("span.quiet", {}, owner ? "a blank node of " : "a blank node"),
                  owner && terms.draw(termOf(owner)),
                ],
            h("span.quiet", {}, " by "),
            terms.draw(termOf(p)),
            hasGraphs && terms.inGraph(graphOf(g)),
          ),
        ),
    );
    more.hidden = rows.length <= LINKS_PER_PAGE;
  }
  await load();
  return list.children.length > 0 ? [list, more] : empty("Nothing links to it.");
}

export async function search(repo, { q, at = repo.usualVersion }) {
  const terms = await Terms.of(repo, at);
  const choose = form(
    (values) => {
      location.hash = repo.link("search", values);
    },
    h(
      "div.bar",
      {},
      h(
        "div.wide",
        {},
        field("Words", h("input", { name: "q", type: "search", value: q, required: true, autofocus: true })),
      ),
      versionField("Branch", "at", repo, at, { branchesOnly: true }),
      h("button.primary", {}, "Search"),
    ),
  );
  const hits = q && (await repo.get(`${repo.at(at)}/search`, { q, limit: 200 })).hits;
  const draw = ({ subject, snippet }) => [
    h("div.terms.unbroken", {}, terms.draw(termNamed(subject))),
    h("bdi", {}, snippet),
  ];
  return [
    h("h1", {}, "Search"),
    choose,
    hits &&
      (hits.length > 0 ? table(["Element", "Text"], hits, draw, 25) : empty("No literal has these words.")),
  ];
}
