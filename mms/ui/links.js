// What links to an element. A link from a blank node is shown as one from the element that owns the node.

import { count, empty, fill, h } from "./dom.js";
import { PAGE, byName, fetchedList, nameOf, orderNote } from "./listing.js";
import { Structures, keyOf } from "./structures.js";
import { TYPE, isBlank, partsOf, termOf } from "./terms.js";

const FIRST_ROWS = 25;
const LONGEST_PATH = 8;

/** `counts` is by property. `routes` has those of the first page, and one for each property that it lacks. */
export async function linksTo(reading, object) {
  const pattern = reading.inEachGraph(`?s ?p ${object}`, "?g");
  async function page(offset) {
    const rows = await reading.select(
      `SELECT ?s ?p ?g { ${pattern} } ORDER BY DESC(isIRI(?s)) ?s ?p ?g OFFSET ${offset} LIMIT ${PAGE}`,
    );
    return routesOf(reading, rows, object);
  }
  const first = await page(0);
  const byProperty = Map.groupBy(new Set(first.map(({ last }) => last)), ({ predicate }) => predicate);
  const counts = new Map([...byProperty].map(([predicate, links]) => [predicate, links.length]));
  let examples = [];
  if (sum(counts) === PAGE) {
    const rows = await reading.select(
      `SELECT ?p (COUNT(*) AS ?n) (MIN(?s) AS ?one) { ${pattern} } GROUP BY ?p ORDER BY ?p`,
    );
    const unseen = rows.filter(({ p }) => !counts.has(termOf(p))).slice(0, PAGE);
    examples = await routesOf(
      reading,
      unseen.map(({ p, one }) => ({ p, s: one })),
      object,
    );
    for (const { p, n } of rows) counts.set(termOf(p), Number(n.value));
  }
  return { counts, routes: [...first, ...examples], page: (offset) => (offset ? page(offset) : first) };
}

export const sum = (counts) => [...counts.values()].reduce((a, b) => a + b, 0);

/** A route also has its `last` triple and, if it has no owner, its `classes` and reified `statements`. */
async function routesOf(reading, rows, object) {
  const links = rows.map(({ s, p, g }) => ({
    subject: termOf(s),
    predicate: termOf(p),
    object,
    graph: g ? termOf(g) : "",
  }));
  const structures = await Structures.around(reading, links.map(({ subject }) => subject).filter(isBlank));
  return links
    .flatMap((last) =>
      structures.routesBy(last).map((route) => ({
        ...route,
        last,
        classes: isBlank(route.subject) ? structures.classesOf(route.subject) : [],
        statements: isBlank(route.subject) ? structures.reifiedBy(route.subject) : [],
      })),
    )
    .sort((a, b) => isBlank(a.subject) - isBlank(b.subject) || byName(keyOf(a), keyOf(b)));
}

export async function drawnLinks(reading, { counts, page }) {
  if (counts.size === 0) return empty("Nothing links to it.");
  const [{ terms }, rows] = [reading, new Map()];
  function add(route) {
    const { subject, classes, statements, last } = route;
    const owner = isBlank(subject) ? [...classes, ...statements].join() : subject;
    const key = `${keyOf({ ...route, subject: owner })} ${last.graph}`;
    const isNew = !rows.has(key);
    if (isNew) rows.set(key, { item: h("li"), subjects: new Set() });
    const { item, subjects } = rows.get(key);
    fill(
      item,
      drawnOwner(route, subjects.add(subject).size, terms),
      h("span.quiet", {}, " by "),
      drawnSteps(route.steps, terms),
      reading.hasGraphs && terms.inGraph(last.graph),
    );
    return isNew ? [item] : [];
  }
  const total = sum(counts);
  const name = ({ subject }) => (isBlank(subject) ? "" : nameOf(reading, subject));
  const order = (a, b) => isBlank(a.subject) - isBlank(b.subject) || byName(name(a), name(b));
  async function items(offset) {
    const routes = await page(offset);
    await reading.loadLabels(routes.map(({ subject }) => subject));
    return (total > PAGE ? routes : routes.toSorted(order)).flatMap(add);
  }
  return [orderNote(total), await fetchedList("links", h("ul.links.terms"), total, items, FIRST_ROWS)];
}

/** `number` counts the structures without an owner that one row stands for. */
export function drawnOwner({ subject, classes, statements }, number, terms) {
  if (!isBlank(subject)) return terms.labelled(subject);
  if (statements.length > 0)
    return [
      h("span.quiet", {}, number === 1 ? "an annotation" : `${count(number)} annotations`, " on"),
      statements.map((term, n) => [n > 0 && ",", partsOf(term).map((part) => [" ", terms.draw(part)])]),
    ];
  return [
    h(
      "span.quiet",
      {},
      number === 1 ? "a structure" : `${count(number)} structures`,
      " that no element owns",
    ),
    classes.length > 0 && [" (", classes.map((term, n) => [n > 0 && ", ", terms.draw(term)]), ")"],
  ];
}

/** The middle of a long path appears on request. */
export function drawnSteps(steps, terms, longest = LONGEST_PATH) {
  const parts = steps.map(({ predicate, on }) => [
    predicate === TYPE ? fill(terms.draw(TYPE), "rdf:type") : terms.draw(predicate),
    on && [h("span.quiet", {}, " on "), terms.draw(on)],
  ]);
  if (parts.length > longest) {
    const onclick = () => drawn.replaceWith(drawnSteps(steps, terms, Infinity));
    const hidden = parts.length - longest + 2;
    parts.splice(
      longest / 2 - 1,
      hidden,
      h("button.small", { type: "button", onclick }, `${count(hidden)} more steps`),
    );
  }
  const drawn = h(
    "span.steps",
    {},
    parts.map((part, n) => [n > 0 && h("span.quiet", {}, " / "), part]),
  );
  return drawn;
}
