// A hierarchy, drawn as a tree whose branches are fetched when they are opened.

import { button, fill, h } from "./dom.js";
import { PAGE, fetchedList, labelled, nameOf, named, orderNote } from "./listing.js";
import { memory } from "./memory.js";
import { failedRequest } from "./reading.js";
import { Structures } from "./structures.js";
import { isBlank } from "./terms.js";

const FIRST_ROWS = 20;
const MOST_OPEN_AT_FIRST = 25;

/**
 * `name` tells this tree from the version's others.
 * `notes(terms, sizes)` gives a function that draws what stands at the end of each of these terms' rows.
 * `isIdle` settles once the page has nothing more urgent to ask.
 */
export async function tree(reading, hierarchy, name, notes, isIdle) {
  let opened = 0;

  async function drawLevel(level, above) {
    async function rows(offset) {
      const found = await level.page(offset);
      const [terms, sizes] = await Promise.all([
        labelled(reading, found, level.total),
        hierarchy.sizes(found),
      ]);
      const note = notes(terms, sizes);
      const isOpen =
        (above.length === 0 && level.total === 1) || hierarchy.members?.length <= MOST_OPEN_AT_FIRST;
      const items = await Promise.all(
        terms.map((term) => drawBranch(term, above, sizes.get(term), note(term), isOpen)),
      );
      // If that fails, they are still told apart by their ids.
      if (terms.some(isBlank)) isIdle.then(() => labelBlankNodes(terms, items)).catch(() => {});
      return items;
    }
    return [orderNote(level.total), await fetchedList([name, above], h("ul"), level.total, rows, FIRST_ROWS)];
  }

  async function labelBlankNodes(terms, items) {
    await Structures.around(reading, terms.filter(isBlank));
    for (const [n, term] of terms.entries())
      if (isBlank(term)) items[n].querySelector(".entry").replaceWith(named(reading, term));
  }

  async function drawBranch(term, above, size, note, isOpenAtFirst) {
    const row = (lead, end) => h("div.row", {}, lead ?? h("span.twist"), named(reading, term), end);
    if (above.includes(term)) return h("li", {}, row(null, h("span.badge", {}, "in a cycle")));
    if (!size) return h("li", {}, row(null, note));

    const chosen = memory("is open", reading.repo.name, reading.version, name, above, term);
    const below = h("div.below", { hidden: true });
    let drawing;
    async function open(isOpen) {
      twist.ariaExpanded = String(isOpen);
      below.hidden = !isOpen;
      if (!isOpen) return;
      drawing ??= Promise.resolve(hierarchy.children(term, size)).then((level) =>
        drawLevel(level, [...above, term]),
      );
      fill(below, await drawing);
    }
    async function toggle() {
      chosen.set(below.hidden);
      twist.ariaBusy = "true";
      await open(below.hidden).catch((error) => {
        drawing = null;
        fill(below, failedRequest(error));
      });
      twist.ariaBusy = "false";
    }
    const twist = button("", toggle, { class: "twist", "aria-label": `Below ${nameOf(reading, term)}` });
    // Where parents share their children, the ways down may be far more than the members.
    await open(chosen.get() ?? (isOpenAtFirst && size <= PAGE && opened++ < MOST_OPEN_AT_FIRST));
    return h("li", {}, row(twist, note), below);
  }

  const tops = await hierarchy.tops();
  return tops.total > 0 && h("div.tree", {}, await drawLevel(tops, []));
}
