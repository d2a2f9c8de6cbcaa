// The service's routes. The token stays in this tab, and goes to this service only.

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

export function search(parameters) {
  const text = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
  return text && `?${text}`;
}

/** An id as one part of a path. Dots alone would lead somewhere else. */
export function segment(id) {
  if (/^\.{0,2}$/.test(id)) throw new Error(`"${id}" is not an id`);
  return encodeURIComponent(id);
}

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
  if (reply.status === 401) dispatchEvent(new Event("unauthenticated"));
  const facts = await reply.json().catch(() => ({ detail: `${reply.status} ${reply.statusText}` }));
  throw Object.assign(new Error(facts.detail), facts, { status: reply.status });
}

export class Repo {
  constructor(org, id) {
    Object.assign(this, {
      org,
      id,
      name: `${org}/${id}`,
      path: `/orgs/${segment(org)}/repos/${segment(id)}`,
    });
  }

  async load() {
    [this.record] = await Promise.all([this.get(""), this.loadRefs()]);
    return this;
  }

  async loadRefs() {
    [this.branches, this.locks] = await Promise.all([this.get("/branches"), this.get("/locks")]);
    this.branches.sort((a, b) => (b.id === "master") - (a.id === "master"));
  }

  /** A version is `branches/x`, `locks/x`, or `locks/Commit.id` for any commit. */
  get usualVersion() {
    return `branches/${this.branches[0]?.id ?? "master"}`;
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

  async get(path, parameters) {
    return (await this.send("GET", path, { parameters })).json();
  }

  async post(path, value, parameters) {
    return (
      await this.send("POST", path, {
        parameters,
        body: JSON.stringify(value),
        headers: { "Content-Type": "application/json" },
      })
    ).json();
  }

  query(version, text, accept, signal) {
    return this.send("POST", `${this.at(version)}/query`, {
      body: text,
      signal,
      headers: { "Content-Type": "application/sparql-query", Accept: accept },
    });
  }

  async select(version, text) {
    return (await (await this.query(version, text, RESULTS)).json()).results.bindings;
  }
}
