// The graphs of a version, and what one of them holds.

import { button, count, download, empty, h, table } from "../dom.js";
import { versionName } from "../parts.js";
import { Nested, Terms, termNamed } from "../terms.js";
import { titleBar } from "../versions.js";

const MOST_ROWS = 1000;
const MOST_TRIPLES_NESTED = 20_000;
const DATASET_FORMATS = [
  ["TriG", "trig", "application/trig", { pretty: true }],
  ["N-Quads", "nq", "application/n-quads"],
  ["JSON-LD", "jsonld", "application/ld+json"],
];

export async function graphs(repo, { at = repo.usualVersion }) {
  const [terms, names] = await Promise.all([Terms.of(repo, at), repo.graphs(at)]);
  const saveAll = ([name, suffix, accept, parameters = {}]) =>
    button(name, () => save(repo, `${repo.at(at)}/dataset`, parameters, accept, `${repo.id}.${suffix}`));
  const draw = (name) => [
    h("div.terms", {}, terms.graph(name && termNamed(name))),
    button("Turtle", () => saveGraph(repo, at, name), {
      class: "small",
      "aria-label": `Download ${name || "the default graph"}`,
    }),
  ];
  return [
    titleBar(repo, at, "Graphs", "graphs"),
    h(
      "div.bar",
      {},
      h("span.quiet", {}, "Download all graphs"),
      h("div.actions", {}, DATASET_FORMATS.map(saveAll)),
    ),
    table(["Graph", "Download"], ["", ...names], draw),
  ];
}

/** `iri` may also be a blank node's label. Without it, the default graph. */
export async function graph(repo, { iri = "", at = repo.usualVersion }) {
  const [terms, names] = await Promise.all([Terms.of(repo, at), repo.graphs(at)]);
  const exists = !iri || names.includes(iri);
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, iri ? ["Graph ", h("bdi", {}, terms.short(iri))] : "The default graph"),
      exists && button("Download this graph", () => saveGraph(repo, at, iri), { class: "end" }),
    ),
    h(
      "p.facts",
      {},
      iri && h("span.id", {}, iri),
      h("a", { href: repo.link("graphs", { at }) }, `All graphs of ${versionName(at)}`),
    ),
    exists ? await triplesIn(repo, at, iri, terms) : empty("This version has no such graph."),
  ];
}

async function triplesIn(repo, version, iri, terms) {
  const options = { parameters: { graph: iri }, headers: { Accept: "application/n-triples" } };
  const reply = await repo.send("GET", `${repo.at(version)}/graph`, options);
  const lines = (await firstLines(reply, MOST_TRIPLES_NESTED + 1)).sort();
  if (lines.length === 0) return empty("It has no triples.");
  const nested = new Nested(lines, lines.length <= MOST_TRIPLES_NESTED);
  const rows = nested.roots.flatMap((root) => nested.about(root)).slice(0, MOST_ROWS);
  const shown = rows.flatMap((triple) => nested.within(triple)).length;
  const draw = (triple) => {
    const isFirst = rows[rows.indexOf(triple) - 1]?.subject !== triple.subject;
    return [
      h(isFirst ? "div.terms.subject" : "div.terms.subject.again", {}, terms.draw(triple.subject)),
      h("div.terms", {}, terms.draw(triple.predicate)),
      h("div.terms", {}, nested.draw(triple.object, terms)),
    ];
  };
  return [
    shown < lines.length &&
      empty(`These are ${count(shown)} of its triples. Download or query it to see them all.`),
    h("div.statements", {}, table(["Subject", "Predicate", "Object"], rows, draw, 100)),
  ];
}

/** The rest of the reply is not fetched. */
async function firstLines(reply, most) {
  const [reader, lines] = [reply.body.pipeThrough(new TextDecoderStream()).getReader(), []];
  let unfinished = "";
  for (let part; lines.length < most && !(part = await reader.read()).done;) {
    const pieces = (unfinished + part.value).split("\n");
    unfinished = pieces.pop();
    lines.push(...pieces.filter(Boolean).slice(0, most - lines.length));
  }
  await reader.cancel();
  return lines;
}

/** The file is named after the graph too, so that nobody takes it for the whole version. */
function saveGraph(repo, version, iri) {
  const name = iri
    ? (iri
        .match(/[\w-]+/g)
        ?.at(-1)
        .slice(0, 60) ?? "graph")
    : "default-graph";
  const parameters = { graph: iri, pretty: true };
  return save(repo, `${repo.at(version)}/graph`, parameters, "text/turtle", `${repo.id}-${name}.ttl`);
}

async function save(repo, path, parameters, accept, name) {
  const reply = await repo.send("GET", path, { parameters, headers: { Accept: accept } });
  download(name, await reply.blob());
}
