// One element, and the search for elements.

import { UNION } from "../api.js";
import { drawnDiff } from "../diffs.js";
import { count, empty, field, fill, form, h, paged, problem, table } from "../dom.js";
import { drawnLinks, linksTo } from "../links.js";
import { drawnName } from "../listing.js";
import { neighbours } from "../neighbours.js";
import { byline, commitLink, fetchedPages, titleOf, versionField } from "../parts.js";
import { atOneCommit, failedPart } from "../reading.js";
import { Structures } from "../structures.js";
import { Nested, REIFIES, Terms, iriTerm, isIri, parse, termNamed, termOf } from "../terms.js";
import { threads } from "../threads.js";
import { switchVersion, titleBar } from "../versions.js";

const MOST_ANNOTATION_ROWS = 1000;
const MOST_VALUES_LABELLED = 500;

export function element(repo, { iri = "", at = repo.usualVersion }, signal) {
  return atOneCommit(repo, at, signal, (reading) => drawnElement(reading, iri));
}

async function drawnElement(reading, iri) {
  const { repo, version: at, terms } = reading;
  const subject = iriTerm(iri);
  // Blame and history come from the log, so they still show if the version cannot be queried.
  const blame = await reading.get("/blame", { subject });
  const lines = blame.map((row) => row.triple);
  const outgoing = new Structures(lines).routesFrom(subject);
  const values = [...new Set(lines.map((line) => parse(line).object).filter(isIri))];
  const linking = linksTo(reading, subject);
  const [names, drawing, incoming, annotated, review] = await Promise.all([
    reading.hasGraphs ? reading.get("/graphs").then(({ graphs }) => graphs) : [],
    linking.then(
      (links) => neighbours(reading, subject, outgoing, links).catch(failedPart),
      () => null,
    ),
    linking.then((links) => drawnLinks(reading, links)).catch(failedPart),
    !reading.refusal && annotations(reading, subject).catch(failedPart),
    threads(repo, { subject: iri }, terms),
    // Without labels, the IRIs still show.
    reading.loadLabels([subject, ...values.slice(0, MOST_VALUES_LABELLED)]).catch(failedPart),
  ]);
  const [label, short] = [reading.label(subject), terms.short(iri)];
  return [
    titleBar(repo, at, label ? drawnName(reading, subject) : short, "element", { iri }),
    h(
      "p.facts",
      {},
      label && short !== iri && h("code", {}, short),
      h("span.id", {}, iri),
      names.includes(iri) && h("a", { href: repo.link("graph", { at, iri }) }, "See the graph of this name"),
    ),
    drawing,
    h(
      review ? "div.split" : "div",
      {},
      h(
        "div",
        {},
        h("h2", {}, "Properties"),
        properties(repo, blame, subject, terms, reading.hasGraphs),
        annotated,
        h("h2", {}, "Linked from"),
        incoming,
        h("h2", {}, "History"),
        history(reading, subject),
      ),
      review && h("aside", {}, review),
    ),
  ];
}

/** It may take seconds, so it is asked for last, and fills its place when it comes. */
function history({ repo, version }, subject) {
  const place = h("div", {}, empty("Reading the history…"));
  const draw = (commit) =>
    h(
      "details",
      {},
      h("summary", {}, titleOf(commit), " ", byline(commit), " ", commitLink(repo, commit.id)),
      drawnDiff(commit.readable, repo, version),
    );
  fetchedPages(repo, `${repo.at(version)}/history`, { subject, limit: 10, readable: "json" }, draw)
    .catch(problem)
    .then((drawn) => fill(place, drawn));
  return place;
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

const inUnion = (pattern, hasGraphs) => (hasGraphs ? `GRAPH ${UNION} { ${pattern} }` : pattern);
const graphOf = (binding) => (binding ? termOf(binding) : "");

/** What is said about the element's statements, by reifier. A reified statement need not be in the model. */
async function annotations(reading, subject) {
  const { terms, hasGraphs } = reading;
  // A store that lacks RDF 1.2 refuses the second query, and its models have no use for it.
  const any = `ASK { ${inUnion(`?r ${REIFIES} ?t`, hasGraphs)} }`;
  if (!(await reading.ask(any))) return null;
  const rows = await reading.select(
    `SELECT ?p ?o ?stated ?r ?q ?v ?g {
      ${inUnion(`?r ${REIFIES} <<( ${subject} ?p ?o )>>`, hasGraphs)}
      BIND(EXISTS { ${inUnion(`${subject} ?p ?o`, hasGraphs)} } AS ?stated)
      ${reading.inEachGraph("?r ?q ?v", "?g")}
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

/** Only a branch has an index of its words. */
export async function search(repo, { q, at = repo.usualVersion }) {
  const branches = repo.branchesTo("query");
  if (branches.length === 0)
    return [
      h("h1", {}, "Search"),
      empty("Only a branch can be searched, and there is none that you can query."),
    ];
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
  const [words, branch] = choose.elements;
  if (q) branch.addEventListener("change", () => switchVersion(branch, repo, "search", { q: words.value }));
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
