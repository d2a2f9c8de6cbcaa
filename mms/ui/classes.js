// A version's classes: how many instances each has, and which lie below which.

import { count, counted, empty, fill, h } from "./dom.js";
import { Loaded } from "./hierarchies.js";
import { PAGE, byName, fetchedList, named } from "./listing.js";
import { OWL, RDF, RDFS, isIri, termOf } from "./terms.js";
import { tree } from "./trees.js";

const FIRST_ROWS = 10;
const SUBCLASS_OF = `<${RDFS}subClassOf>`;
const KINDS_OF_CLASS = [`<${OWL}Class>`, `<${RDFS}Class>`];

export const instancesLink = ({ repo, version }, term, more = {}) =>
  repo.link("overview", { at: version, class: term.slice(1, -1), ...more });

/** The number of instances of each class, the most first. */
export async function instanceCounts(reading) {
  // One statement may be in several graphs.
  const counting = reading.hasGraphs ? "COUNT(DISTINCT ?s)" : "COUNT(*)";
  const rows = await reading.select(
    `SELECT ?class (${counting} AS ?n) { ${reading.inEachGraph("?s a ?class")} } GROUP BY ?class`,
  );
  const pairs = rows.filter((row) => row.class).map((row) => [termOf(row.class), Number(row.n.value)]);
  return new Map(pairs.sort(([a, m], [b, n]) => n - m || byName(a, b)));
}

/** A class that is defined as an intersection lies below each named class in it, as OWL's editors show it. */
export async function classHierarchy(reading, counts) {
  const stated = `?child ${SUBCLASS_OF} ?parent`;
  const defined = `?child ${SUBCLASS_OF}|<${OWL}equivalentClass> ?all .
    ?all <${OWL}intersectionOf> ?list . ?list <${RDF}first>|<${RDF}rest>+/<${RDF}first> ?parent`;
  const kinds = KINDS_OF_CLASS.filter((kind) => counts.has(kind));
  const links = [stated, ...(counts.has(`<${OWL}Class>`) ? [defined] : [])].map(
    (pattern) => `{ ${reading.inEachGraph(pattern)} FILTER(isIRI(?parent)) }`,
  );
  const declared = kinds.map(
    (kind) => `{ ${reading.inEachGraph(`?child a ${kind}`)}
      OPTIONAL { ${reading.inEachGraph(`?child ${SUBCLASS_OF} ?any`)} FILTER(isIRI(?any)) } FILTER(!BOUND(?any)) }`,
  );
  const rows = await reading.select(
    `SELECT ?child ?parent { ${[...links, ...declared].join(" UNION ")} FILTER(isIRI(?child)) }`,
  );
  return new Loaded(rows.map(({ child, parent }) => [termOf(child), parent && termOf(parent)]));
}

/** The class and those below it, as far as they have instances. */
export const usedBelow = (hierarchy, counts, term) =>
  [...hierarchy.below([term])].filter((c) => counts.has(c));

export async function drawnCounts(reading, counts) {
  if (counts.size === 0) return empty("No element has a class. Classes are given by rdf:type.");
  const classes = [...counts.keys()].filter(isIri);
  const row = (term) =>
    h(
      "li.row",
      {},
      named(reading, term, instancesLink(reading, term)),
      h("span.tally", {}, count(counts.get(term))),
      h(
        "svg.share",
        { "aria-hidden": "true" },
        h("rect", {
          width: `${Math.max((100 * counts.get(term)) / counts.get(classes[0]), 2)}%`,
          height: "100%",
        }),
      ),
    );
  async function rows(offset) {
    const terms = classes.slice(offset, offset + PAGE);
    await reading.loadLabels(terms);
    return terms.map(row);
  }
  const unnamed = counts.size - classes.length;
  const [noun, verb] = unnamed === 1 ? ["class", "is"] : ["classes", "are"];
  return [
    await fetchedList("classes", h("ul.rows"), classes.length, rows, FIRST_ROWS),
    unnamed > 0 && empty(`${count(unnamed)} ${noun} without an IRI ${verb} not listed.`),
  ];
}

/** `isIdle` settles once the page has nothing more urgent to ask. */
export async function drawnClassTree(reading, counts, isIdle) {
  const hierarchy = await classHierarchy(reading, counts);
  if (!hierarchy.hasLinks) return empty("No class has a subclass.");

  // An instance may have several classes, so a sum is only a bound until the instances have been counted.
  async function settle(unsure) {
    const pairs = unsure.flatMap(({ used }, n) => used.map((each) => `(${n} ${each})`));
    const rows = await reading.select(
      `SELECT ?row (COUNT(DISTINCT ?s) AS ?n) {
        ${reading.inEachGraph(`VALUES (?row ?class) { ${pairs.join(" ")} } ?s a ?class`)} } GROUP BY ?row`,
    );
    for (const { row, n } of rows) fill(unsure[row.value].link, counted(Number(n.value), "instance"));
  }
  function notes(terms, sizes) {
    const tallies = terms.map((term) => {
      const used = usedBelow(hierarchy, counts, term);
      const sum = used.reduce((total, each) => total + counts.get(each), 0);
      const href = instancesLink(reading, term, { subclasses: used.some((each) => each !== term) });
      return { used, link: sum > 0 && h("a", { href }, used.length > 1 && "≤ ", counted(sum, "instance")) };
    });
    const unsure = tallies.filter(({ used }) => used.length > 1);
    // If that fails, the bounds stay, and they are true.
    if (unsure.length > 0) isIdle.then(() => settle(unsure)).catch(() => {});
    const subclasses = (size) => size > 0 && `${count(size)} subclass${size === 1 ? "" : "es"}`;
    return (term) =>
      h(
        "span.tally",
        {},
        tallies[terms.indexOf(term)].link || h("span.quiet", {}, subclasses(sizes.get(term))),
      );
  }
  return tree(reading, hierarchy, "classes", notes, isIdle);
}
