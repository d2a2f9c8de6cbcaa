// What a version holds.

import { drawnClassTree, drawnCounts, instanceCounts } from "../classes.js";
import { containment } from "../containment.js";
import { copyable, count, h, paged } from "../dom.js";
import { commitLink, versionName } from "../parts.js";
import { atOneCommit, failedPart } from "../reading.js";
import { isIri, termNamed } from "../terms.js";
import { titleBar } from "../versions.js";
import { instances } from "./instances.js";

export function overview(repo, { at = repo.usualVersion, ...parameters }, signal) {
  return atOneCommit(repo, at, signal, (reading) => {
    if (reading.refusal) throw reading.refusal;
    return (parameters.class ? instances : wholeVersion)(reading, parameters);
  });
}

async function wholeVersion(reading, parameters) {
  const { repo, version, summary } = reading;
  const heading = [
    titleBar(repo, version, "Overview", "overview"),
    h(
      "p.facts.quiet",
      {},
      h("span", {}, versionName(version), " at commit ", commitLink(repo, reading.commit)),
    ),
  ];
  if (summary.triples === 0) return [heading, nothingYet(reading), endpoint(summary.endpoint)];

  const isIdle = afterFirstFrame(reading.signal);
  const counting = instanceCounts(reading);
  const [counts, byClass, classTree, contained, names] = await Promise.all([
    counting.catch(() => null),
    counting.then((found) => drawnCounts(reading, found)).catch(failedPart),
    counting.then((found) => drawnClassTree(reading, found, isIdle)).catch(failedPart),
    containment(reading, parameters, isIdle).catch((error) => ({ body: failedPart(error) })),
    reading.hasGraphs && reading.get("/graphs").then(({ graphs }) => graphs),
  ]);
  // An ontology has classes to show and no containment, and a system's model often the reverse.
  const trees = [panel("Containment", contained.body, contained.control), panel("Class tree", classTree)];
  if (!contained.isChosen) trees.reverse();
  const classes = counts && [...counts.keys()].filter(isIri).length;
  return [
    heading,
    h(
      "div.sizes",
      {},
      size(summary.triples, "triple", "triples"),
      counts && size(classes, "class in use", "classes in use"),
      names && size(names.length, "named graph", "named graphs"),
      endpoint(summary.endpoint),
    ),
    h(
      "div.panels",
      {},
      h("div", {}, panel("Instances by class", byClass), trees[1]),
      h("div", {}, trees[0], names && namedGraphs(reading, names)),
    ),
  ];
}

function afterFirstFrame(signal) {
  return new Promise((resolve) =>
    addEventListener("shown", () => requestAnimationFrame(() => setTimeout(resolve)), { once: true, signal }),
  );
}

const size = (number, one, many) =>
  h("p.size", {}, h("strong", {}, count(number)), " ", number === 1 ? one : many);

function panel(title, body, control) {
  return h("section.panel", { "aria-label": title }, h("div.head", {}, h("h2", {}, title), control), body);
}

function namedGraphs({ repo, version, summary, terms }, names) {
  const share = `They hold ${count(summary.in_named_graphs)} of the triples. This page counts all graphs as one.`;
  return panel(
    "Named graphs",
    [
      h("p.fine.quiet", {}, share),
      paged(h("ul.rows.terms"), names, (name) => h("li.row", {}, terms.graph(termNamed(name))), 10),
    ],
    h("a", { href: repo.link("graphs", { at: version }) }, "All graphs"),
  );
}

function nothingYet({ repo, version }) {
  const advice = repo.may("commit", version)
    ? [
        h("a", { href: repo.link() }, "Upload an RDF file"),
        ", or run ",
        h("code", {}, `mms load ${repo.name}:${versionName(version)} FILE`),
        ".",
      ]
    : "Choose another version, or ask someone who may commit to load a model.";
  return h("div.vacant", {}, h("h2", {}, "This version has no triples"), h("p.quiet", {}, advice));
}

function endpoint(url) {
  return h(
    "div.endpoint",
    {},
    h("span.fine.quiet", {}, "SPARQL endpoint"),
    copyable(url, "the endpoint's URL"),
  );
}
