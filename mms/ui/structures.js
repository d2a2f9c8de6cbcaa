// Seeing through blank nodes, to the elements at the other end.
//
// A route is a way from one element to another. It has the `subject` where it starts, the `object` where it
// ends, and its `steps`. A step has a `predicate`, and `on` if it leaves a restriction on that property.

import { NIL, OWL, RDF, RDFS, REIFIES, SH, TYPE, isBlank, isIri, isTripleTerm, parse } from "./terms.js";

const OF_A_LIST = [`<${RDF}first>`, `<${RDF}rest>`];
const RESTRICTED = [`<${OWL}onProperty>`, `<${SH}path>`];
/** A longer address is refused. */
const NODES_PER_REQUEST = 80;

export class Structures {
  constructor(lines) {
    const triples = [...new Set(lines)].map(parse);
    this.bySubject = Map.groupBy(triples, ({ subject }) => subject);
    this.byObject = Map.groupBy(triples, ({ object }) => object);
    const restrictions = triples.filter(
      ({ predicate, object }) => RESTRICTED.includes(predicate) && isIri(object),
    );
    this.restricted = new Map(restrictions.map(({ subject, object }) => [subject, object]));
  }

  /** Those that hold these blank nodes. The reading learns the nodes' labels from them. */
  static async around(reading, nodes) {
    const [labels, lines] = [[...new Set(nodes)], []];
    while (labels.length > 0)
      lines.push((await reading.get("/owners", { subject: labels.splice(0, NODES_PER_REQUEST) })).triples);
    const structures = new Structures(lines.flat());
    for (const node of nodes) reading.noteLabel(node, structures.#about(node));
    return structures;
  }

  /** To each element that the subject's statements name, apart from OWL's own words for a structure. */
  routesFrom(subject) {
    const routes = [];
    for (const first of this.#about(subject)) {
      const [pending, seen] = [[[first, [{ predicate: first.predicate }]]], new Set()];
      for (const [triple, steps] of pending) {
        const { object } = triple;
        if (isIri(object) && !isScaffolding(triple)) routes.push({ subject, object, steps });
        if (!isBlank(object) || seen.has(object)) continue;
        seen.add(object);
        for (const next of this.#about(object)) pending.push([next, [...steps, ...this.#step(next)]]);
      }
    }
    // The step to a restriction's class has named its property already.
    const told = new Set(routes.flatMap(({ steps }) => steps.map(({ on }) => on)));
    return routes.filter(
      ({ object, steps }) =>
        !(steps.length > 1 && RESTRICTED.includes(steps.at(-1).predicate) && told.has(object)),
    );
  }

  /** The routes that end with this triple. One whose subject is a blank node is of a structure without an owner. */
  routesBy(last) {
    const [routes, seen] = [[], new Set()];
    const pending = [[last, this.#step(last)]];
    for (const [{ subject }, steps] of pending) {
      if (!this.byObject.has(subject) || !isBlank(subject))
        routes.push({ subject, object: last.object, steps });
      if (!isBlank(subject) || seen.has(subject)) continue;
      seen.add(subject);
      for (const link of this.byObject.get(subject) ?? [])
        pending.push([link, [...this.#step(link), ...steps]]);
    }
    // Blank nodes that only lead to each other.
    if (routes.length === 0)
      routes.push({ subject: last.subject, object: last.object, steps: pending[0][1] });
    return routes.map((route) =>
      route.steps.length > 0 ? route : { ...route, steps: [{ predicate: OF_A_LIST[0] }] },
    );
  }

  classesOf(node) {
    return this.#about(node)
      .filter(({ predicate, object }) => predicate === TYPE && isIri(object))
      .map(({ object }) => object);
  }

  /** The triple terms that the node is an annotation on. */
  reifiedBy(node) {
    return this.#about(node)
      .filter(({ predicate, object }) => predicate === REIFIES && isTripleTerm(object))
      .map(({ object }) => object);
  }

  #about(subject) {
    return this.bySubject.get(subject) ?? [];
  }

  /** The cells of a list are no steps. */
  #step({ subject, predicate }) {
    if (!isBlank(subject)) return [{ predicate }];
    if (OF_A_LIST.includes(predicate)) return [];
    return [{ predicate, on: RESTRICTED.includes(predicate) ? undefined : this.restricted.get(subject) }];
  }
}

function isScaffolding({ subject, predicate, object }) {
  const isBuiltIn = [OWL, RDFS, RDF].some((namespace) => object.startsWith(`<${namespace}`));
  return object === NIL || (isBlank(subject) && predicate === TYPE && isBuiltIn);
}

export const keyOf = ({ subject, object, steps }) =>
  [subject, ...steps.flatMap(({ predicate, on }) => [predicate, on]), object].join(" ");
