// The service's routes. The token stays in this tab, and goes to this service only.

import { hintFor } from "./hints.js";

/** The service's address, with a closing slash. A proxy may have put it below a path. */
export const ROOT = new URL("..", import.meta.url).href;

export const RESULTS = "application/sparql-results+json";

/** In a query: the default graph and all named graphs as one. */
export const UNION = "<urn:rdf-mms:union>";

export const token = {
  get: () => sessionStorage.getItem("mms-token"),
  set: (value) =>
    value ? sessionStorage.setItem("mms-token", value) : sessionStorage.removeItem("mms-token"),
};

/** A parameter whose value is a list is repeated. */
export function search(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) =>
    [value].flat().map((one) => [name, one]),
  );
  const text = new URLSearchParams(pairs.filter(([, value]) => value)).toString();
  return text && `?${text}`;
}

/** An id as one part of a path. Dots alone would lead somewhere else. */
export function segment(id) {
  if (/^\.{0,2}$/.test(id)) throw new Error(`"${id}" is not an id`);
  return encodeURIComponent(id);
}

/** The Turtle that gives a new resource its title, if it has one. */
export const titled = (title) => title && `<> dct:title ${JSON.stringify(title)} .`;

export async function send(method, path, { parameters = {}, body, headers = {}, signal } = {}) {
  const bearer = token.get() && { Authorization: `Bearer ${token.get()}` };
  const options = {
    method,
    body,
    signal,
    cache: "no-store",
    headers: { Accept: "application/json", ...bearer, ...headers },
  };
  const reply = await fetch(`${ROOT}${path.slice(1)}${search(parameters)}`, options).catch(() => {
    const hint =
      method === "GET" ? "Try again shortly." : "It may have been done. Look before you repeat it.";
    throw Object.assign(new Error("The service did not answer"), { hint });
  });
  if (reply.ok) return reply;
  const facts = await reply.json().catch(() => ({ detail: `${reply.status} ${reply.statusText}` }));
  throw Object.assign(new Error(facts.detail), facts, { status: reply.status, hint: hintFor(facts) });
}

export async function get(path, parameters) {
  return (await send("GET", path, { parameters })).json();
}

export async function post(path, value, parameters) {
  const headers = { "Content-Type": "application/json" };
  return (await send("POST", path, { parameters, body: JSON.stringify(value), headers })).json();
}

/** For `catch`: a list that the caller may see nothing of is an empty one. */
export function noneIfRefused(error) {
  if (error.status === 403 || (error.status === 401 && !token.get())) return [];
  throw error;
}

/** `branches/master~1` gives `branches`, `master` and `~1`. No id has a `~` or an `@`. */
export function partsOfVersion(version) {
  const [, container, id, steps] = /^(?:([^/]*)\/)?([^~^@]*)(.*)$/s.exec(version);
  return { container, id, steps };
}

const CHANGING = new Set(["commit", "merge", "release", "create-lock", "create-branch", "create-scratch"]);

export class Repo {
  /** From `org/repo`. */
  static named(name) {
    return new Repo(...name.split("/"));
  }

  constructor(org, id) {
    Object.assign(this, {
      org,
      id,
      name: `${org}/${id}`,
      path: `/orgs/${segment(org)}/repos/${segment(id)}`,
    });
  }

  async load() {
    const rights = await this.get("/rights");
    const list = (kind) => (Object.keys(rights[kind]).length > 0 ? this.get(`/${kind}`) : []);
    const [record, branches, locks] = await Promise.all([
      rights.may.includes("read") ? this.get("") : { org: this.org, id: this.id, archived: rights.archived },
      list("branches"),
      list("locks"),
    ]);
    branches.sort((a, b) => (b.id === "master") - (a.id === "master"));
    return Object.assign(this, { rights, record, branches, locks });
  }

  /**
   * Whether the service would let the caller do this now. So it is false for every change to an archived repo.
   *
   * Of the repo: read, read-history, commit (to every branch), create-lock, create-branch, create-scratch,
   * share and delete. Of a version: read, query, commit, merge (into it), release, share and delete.
   * A protected branch takes a merge, and no other commit.
   */
  may(ability, version) {
    if (this.record.archived && (ability === "query" || CHANGING.has(ability))) return false;
    if (version === undefined) return this.rights.may.includes(ability);
    const { container, id, steps } = partsOfVersion(version);
    const right = { query: "read", merge: "commit" }[ability] ?? ability;
    if (container === "commits" || (container === "locks" && id.startsWith("Commit.")))
      return right === "read" && this.may("read-history");
    if (steps && !(right === "read" && this.may("read-history"))) return false;
    if (!["branches", "locks"].includes(container)) return false;
    if (ability === "commit" && this.branches.find((branch) => branch.id === id)?.protected) return false;
    return Object.hasOwn(this.rights[container], id) && this.rights[container][id].includes(right);
  }

  /** Every branch and lock that the caller may read. A version may also be `locks/Commit.id`, for any commit. */
  get versions() {
    return [...this.branches.map(({ id }) => `branches/${id}`), ...this.locks.map(({ id }) => `locks/${id}`)];
  }

  /** The branches, as versions, on which the caller may do this. */
  branchesTo(ability) {
    return this.branches.map(({ id }) => `branches/${id}`).filter((version) => this.may(ability, version));
  }

  get usualVersion() {
    return this.versions[0] ?? "branches/master";
  }

  /** A lock that was chosen may have been released since. */
  chosenOrUsual(version) {
    return version && this.may("read", version) ? version : this.usualVersion;
  }

  at(version) {
    return `/${version.split("/").map(segment).join("/")}`;
  }

  async prefixes(version) {
    return (await this.get(`${this.at(version)}/namespaces`)).prefixes;
  }

  /** The names of a version's named graphs. An IRI has no brackets. */
  async graphs(version) {
    return (await this.get(`${this.at(version)}/graphs`)).graphs;
  }

  link(page = "", parameters = {}) {
    return `#/${segment(this.org)}/${segment(this.id)}${page && `/${page}`}${search(parameters)}`;
  }

  send(method, path, options) {
    return send(method, this.path + path, options);
  }

  get(path, parameters) {
    return get(this.path + path, parameters);
  }

  post(path, value, parameters) {
    return post(this.path + path, value, parameters);
  }

  query(version, text, accept, signal) {
    return this.send("POST", `${this.at(version)}/query`, {
      body: text,
      signal,
      headers: { "Content-Type": "application/sparql-query", Accept: accept },
    });
  }
}
