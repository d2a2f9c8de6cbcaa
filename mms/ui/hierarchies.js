// Which elements lie below which. An element may have several parents, and may lie below itself.
//
// A hierarchy gives levels. A level has a `total`, and `page(offset)` gives PAGE of its terms.

import { PAGE, byName } from "./listing.js";
import { NIL, isIri, termOf } from "./terms.js";

const levelOf = (terms) => ({ total: terms.length, page: (offset) => terms.slice(offset, offset + PAGE) });

/** One whose links are all at hand. */
export class Loaded {
  #children = new Map();
  #parents = new Map();

  /** A link is `[child, parent]`, and needs no parent. To be one's own parent counts for nothing. */
  constructor(links) {
    const add = (map, key, value) => map.set(key, (map.get(key) ?? new Set()).add(value));
    for (const [child, parent] of links) {
      if (!parent || parent === child) continue;
      add(this.#children, parent, child);
      add(this.#parents, child, parent);
    }
    this.members = [...new Set(links.flat().filter(Boolean))];
    this.hasLinks = this.#children.size > 0;
  }

  /** Those without a parent, and one member of each cycle that none of those leads to. */
  tops() {
    const tops = this.members.filter((term) => !this.#parents.has(term));
    const reached = this.below(tops);
    for (const term of this.members.filter((member) => !reached.has(member)).sort(byName)) {
      if (reached.has(term)) continue;
      tops.push(this.#cycleAbove(term));
      this.below(tops.slice(-1), reached);
    }
    return levelOf(tops.sort(byName));
  }

  children(term) {
    return levelOf([...(this.#children.get(term) ?? [])].sort(byName));
  }

  sizes(terms) {
    return new Map(terms.map((term) => [term, this.#children.get(term)?.size ?? 0]));
  }

  /** These, and all that lies below them. */
  below(terms, found = new Set()) {
    const pending = [...terms];
    for (const term of pending) {
      if (found.has(term)) continue;
      found.add(term);
      for (const child of this.#children.get(term) ?? []) pending.push(child);
    }
    return found;
  }

  #cycleAbove(start) {
    let term = start;
    for (const seen = new Set(); !seen.has(term); [term] = this.#parents.get(term)) seen.add(term);
    return term;
  }
}

/** One that is asked for a level at a time. `up` leads from a child to its parent, and `down` the other way. */
export class Queried {
  #whole;

  constructor(reading, { up, down }) {
    Object.assign(this, { reading, up, down });
  }

  /** A cycle that nothing leads to has no top. Only `whole` finds it. */
  async tops() {
    // Both stores are several times slower with NOT EXISTS or MINUS, in one graph or in many.
    const pattern = `{ SELECT DISTINCT ?term { ${this.#link("?child", "?term")} } }
      OPTIONAL { ${this.#link("?term", "?parent")} FILTER(!sameTerm(?parent, ?term) && !sameTerm(?parent, ${NIL})) }
      FILTER(!BOUND(?parent) && !isLiteral(?term) && !sameTerm(?term, ${NIL}))`;
    const alone = this.#link("?term", NIL);
    return this.#level(`{ ${pattern} } UNION { ${alone} }`);
  }

  /** A query cannot name a blank node. */
  async children(term, total) {
    if (!isIri(term)) return (await this.whole()).children(term);
    const pattern = `${this.#link("?term", term)} FILTER(!isLiteral(?term) && !sameTerm(?term, ${term}))`;
    return { total, page: (offset) => this.#page(pattern, offset) };
  }

  async sizes(terms) {
    if (!terms.every(isIri)) return (await this.whole()).sizes(terms);
    const rows = await this.reading.select(
      `SELECT ?term (COUNT(DISTINCT ?child) AS ?n) {
        ${this.#link("?child", "?term", `VALUES ?term { ${terms.join(" ")} }`)}
        FILTER(!isLiteral(?child) && !sameTerm(?child, ?term))
      } GROUP BY ?term`,
    );
    return new Map(rows.filter((row) => row.term).map(({ term, n }) => [termOf(term), Number(n.value)]));
  }

  async whole() {
    if (this.#whole) return this.#whole;
    const rows = await this.reading.select(
      `SELECT ?child ?parent { ${this.#link("?child", "?parent")}
        FILTER(!isLiteral(?child) && !isLiteral(?parent)) }`,
    );
    const links = rows.map(({ child, parent }) => [child, parent].map(termOf));
    // SysML's API says that an element has no owner by giving it rdf:nil for one.
    const orNone = (term) => (term === NIL ? undefined : term);
    return (this.#whole = new Loaded(links.map((link) => link.map(orNone)).filter(([child]) => child)));
  }

  #link(child, parent, values = "") {
    return [this.up && `${child} ${this.up} ${parent}`, this.down && `${parent} ${this.down} ${child}`]
      .filter(Boolean)
      .map((triple) => `{ ${this.reading.inEachGraph(`${values} ${triple}`)} }`)
      .join(" UNION ");
  }

  async #level(pattern) {
    const first = await this.#page(pattern, 0);
    if (first.length < PAGE) return levelOf(first);
    const [{ n }] = await this.reading.select(`SELECT (COUNT(DISTINCT ?term) AS ?n) { ${pattern} }`);
    return { total: Number(n.value), page: (offset) => (offset ? this.#page(pattern, offset) : first) };
  }

  async #page(pattern, offset) {
    const text = `SELECT DISTINCT ?term { ${pattern} } ORDER BY ?term OFFSET ${offset} LIMIT ${PAGE}`;
    return (await this.reading.select(text)).map(({ term }) => termOf(term));
  }
}
