// Long lists of elements, which are fetched and drawn a part at a time.

import { button, count, fill, h } from "./dom.js";
import { memoryOfVisit } from "./memory.js";
import { failedRequest } from "./reading.js";
import { isIri, localName } from "./terms.js";

export const PAGE = 200;
const FURTHER = 100;

export const byName = new Intl.Collator("en", { numeric: true }).compare;

/**
 * `fetchPage(offset)` gives the list's items for the next PAGE of `total` rows. `name` tells the list from
 * the page's others. Returns the list and its button.
 */
export async function fetchedList(name, list, total, fetchPage, first) {
  const opened = memoryOfVisit("rows", name);
  const [waiting, failure] = [[], h("div")];
  let offset = 0;
  const more = button("", showMore, { class: "more" });
  async function show(size) {
    while (waiting.length === 0 && offset < total) {
      waiting.push(...(await fetchPage(offset)));
      offset += PAGE;
    }
    // A button for the last few would take as much room as they do.
    list.append(...waiting.splice(0, waiting.length <= size + 3 ? Infinity : size));
    const left = waiting.length + Math.max(total - offset, 0);
    fill(more, `Show more (${count(left)} left)`).hidden = left === 0;
  }
  async function showMore() {
    if (more.ariaBusy === "true") return;
    more.ariaBusy = "true";
    fill(failure);
    await show(FURTHER).catch((error) => fill(failure, failedRequest(error)));
    opened.set(list.children.length);
    more.ariaBusy = "false";
  }
  await show(first);
  while (!more.hidden && list.children.length < opened.get()) await show(FURTHER);
  return more.hidden ? [list] : [list, more, failure];
}

/** What to call an element: its label, or else the end of its IRI. */
export function nameOf(reading, term) {
  if (!isIri(term)) return reading.label(term)?.text ?? "a blank node";
  const short = reading.terms.short(term.slice(1, -1));
  return reading.label(term)?.text ?? (`<${short}>` === term ? localName(term) : short);
}

export const drawnName = (reading, term) =>
  h("bdi", { dir: reading.label(term)?.dir }, nameOf(reading, term));

/** A link by that name, with the IRI beside it. */
export function named(reading, term, href = reading.terms.link(term)) {
  if (!isIri(term)) {
    const parts = [drawnName(reading, term), " ", h("span.id", {}, term.slice(0, 9))];
    return h(reading.label(term) ? "span.entry" : "span.entry.quiet", {}, parts);
  }
  const [name, iri] = [nameOf(reading, term), term.slice(1, -1)];
  const short = reading.terms.short(iri);
  return h(
    "span.entry",
    {},
    h("a", { href, title: iri }, drawnName(reading, term)),
    name !== short && [" ", h("span.id", {}, h("bdi", {}, short))],
  );
}

/** The order of their IRIs decides the pages, so only a list that has one page is put in the order of its names. */
export async function labelled(reading, terms, total) {
  await reading.loadLabels(terms);
  const order = (a, b) => isIri(b) - isIri(a) || byName(nameOf(reading, a), nameOf(reading, b));
  return total > PAGE ? terms : terms.toSorted(order);
}

/** Without it, a long list of names would seem to have no order. */
export const orderNote = (total) =>
  total > PAGE && h("p.order.fine.quiet", {}, "In the order of their IRIs, not of their labels.");
