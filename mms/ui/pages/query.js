// The SPARQL editor, for queries and updates.

import { UNION } from "../api.js";
import { counted, fill, form, h, notify, problem, withCode } from "../dom.js";
import { answer } from "../editor/answers.js";
import { SparqlRequest } from "../editor/request.js";
import { isUpdate } from "../editor/sparql.js";
import { preview, refusal } from "../editor/updates.js";
import { Vocabulary } from "../editor/vocabulary.js";
import { keepingText, memory, replaceAddress, storedText } from "../memory.js";
import { versionField, versionName } from "../parts.js";

const PAUSE_BEFORE_CHECK = 700;
const LONGEST_CHECKED = 100_000;

export async function query(repo, { at = repo.usualVersion }, signal) {
  const [draft, answered] = [storedText(`query ${repo.name}`), memory("answer", repo.name)];
  const [box, outcome, about] = [h("div.editor"), h("div.outcome"), h("div.about.quiet.fine")];
  const remark = h("p.remark.fine", { id: "remark", "aria-live": "polite" });
  const announcement = h("p.unseen", { "aria-live": "polite" });
  const start = h("button");
  const messageBox = keepingText(h("input", { name: "message", autocomplete: "off" }), "message", repo.name);
  const versions = versionField("Version", "version", repo, at);
  const choice = versions.querySelector("select");

  let chosen, editor, pause;
  /** Aborted once the text or the version changes. */
  let unchanged = new AbortController();

  function choose(known) {
    const asked = (chosen = describe(repo, choice.value, signal, known));
    asked.then((found) => asked === chosen && fill(about, drawnAbout(repo, found)));
    return asked;
  }

  function changed() {
    unchanged.abort();
    unchanged = new AbortController();
    // An answer stays, to be read while the next query is written.
    if (outcome.querySelector(".preview, .problem")) fill(outcome);
    const { text } = editor;
    const isUpdating = isUpdate(text);
    const reason = isUpdating && refusal(repo, choice.value);
    fill(start, isUpdating ? "Preview" : "Run").disabled = Boolean(reason);
    start.classList.toggle("primary", !isUpdating);
    fill(remark, reason);
    clearTimeout(pause);
    // No route parses an update without running it, so an update is checked only by its preview.
    if (!isUpdating && text.trim() && text.length <= LONGEST_CHECKED)
      pause = setTimeout(check, PAUSE_BEFORE_CHECK, unchanged.signal);
  }

  async function check(stale) {
    const { version, prefixes, failure } = await chosen;
    if (failure || stale.aborted) return;
    // Someone who is choosing a name knows that the text is unfinished.
    if (editor.isCompleting) return void (pause = setTimeout(check, PAUSE_BEFORE_CHECK, stale));
    const request = new SparqlRequest(editor.text, prefixes);
    const options = {
      body: request.body,
      signal: stale,
      headers: { "Content-Type": "application/sparql-query" },
    };
    await repo
      .send("POST", `${repo.at(version)}/query/inspect`, options)
      .catch(request.locate)
      .catch((error) => {
        if (stale.aborted || error.offset === undefined) return;
        editor.mark(error);
        fill(remark, h("span.wrong", {}, withCode(error.message)));
      });
  }

  async function run() {
    changed();
    clearTimeout(pause);
    editor.mark(null);
    [remark, announcement, outcome].forEach((node) => fill(node));
    answered.set(null);
    const [{ text }, stale] = [editor, unchanged.signal];
    const [isUpdating, version] = [isUpdate(text), choice.value];
    const isOutdated = () => (isUpdating && stale.aborted) || version !== choice.value;
    try {
      const reason = isUpdating && refusal(repo, version);
      if (reason) throw new Error(reason);
      const found = await choose(chosen);
      if (found.failure) throw found.failure;
      const request = new SparqlRequest(text, found.prefixes);
      const drawn = await (isUpdating
        ? preview(repo, found, request, messageBox, stale, committed)
        : answer(repo, found, request, signal));
      if (isOutdated()) return;
      show(drawn);
      if (!isUpdating) answered.set({ version, commit: found.commit, drawn });
    } catch (error) {
      if (isOutdated()) return;
      fill(outcome, problem(error));
      if (!stale.aborted) editor.mark(error, { reveal: true });
    }
  }

  function show(drawn) {
    fill(announcement, fill(outcome, drawn).querySelector("h2")?.textContent);
  }

  function committed(drawn) {
    show(drawn);
    if (signal.aborted) return notify(announcement.textContent);
    outcome.querySelector("a")?.focus();
    choose();
  }

  const keys = h("span.keys.quiet.fine", { id: "keys" }, "Ctrl+Enter runs it. Ctrl+Space completes a name.");
  const asking = form(run, box, remark, h("div.bar", {}, versions, start, keys), about);
  choice.addEventListener("change", () => {
    // So that Back, from a result's page, returns to this version.
    replaceAddress(repo.link("query", { at: choice.value }));
    fill(outcome);
    choose();
    editor.mark(null);
    changed();
  });

  const [{ Editor }, first] = await Promise.all([import("../editor/editor.js"), choose()]);
  signal.throwIfAborted();
  editor = new Editor(box, draft.get() ?? firstQuery(first.graphs), {
    chosen: () => chosen,
    describedBy: "remark keys",
    onRun: () => asking.requestSubmit(),
    onEdit() {
      keepDraft(draft, editor.text);
      changed();
    },
  });
  changed();
  fill(outcome, earlierAnswer(answered.get(), first));
  signal.addEventListener("abort", () => {
    unchanged.abort();
    // The text stays in sight until the next page is ready.
    addEventListener("shown", () => editor.destroy(), { once: true });
  });
  return [h("h1", {}, "Query"), asking, announcement, outcome];
}

/** What the editor needs of a version, with the `failure` if it cannot be read. `known` is the last such answer. */
async function describe(repo, version, signal, known) {
  try {
    const reply = await repo.send("GET", `${repo.at(version)}/namespaces`, { signal });
    const [commit, { prefixes }, before] = [reply.headers.get("MMS-Commit"), await reply.json(), await known];
    if (before?.commit === commit) return before;
    // If the version's content cannot be read, running a query says why.
    const { length: graphs } = await repo.graphs(version).catch(() => []);
    const vocabulary = new Vocabulary(repo, version, graphs > 0, signal);
    return { version, commit, prefixes, graphs, vocabulary, mayUpdate: repo.may("commit", version) };
  } catch (failure) {
    return { version, prefixes: {}, failure };
  }
}

/** Only of the version that is chosen, and with a caution if that has moved on. */
function earlierAnswer(answered, { version, commit, failure }) {
  if (failure || answered?.version !== version) return null;
  const caution = `${versionName(version)} has changed since this answer. Run the query again.`;
  return [answered.commit !== commit && h("p.caution", {}, caution), answered.drawn];
}

function drawnAbout(repo, { version, prefixes, graphs, failure }) {
  if (failure) return h("p.wrong", {}, withCode(failure.message));
  const names = Object.entries(prefixes).map(([name, iri]) => [" ", h("code", { title: iri }, `${name}:`)]);
  return [
    names.length > 0 && h("p", {}, "Declared already", names),
    graphs > 0 &&
      h(
        "p",
        {},
        "This version has ",
        h("a", { href: repo.link("graphs", { at: version }) }, counted(graphs, "named graph")),
        ". A pattern outside GRAPH sees only the default graph, unless the query has ",
        h("code", {}, `FROM ${UNION}`),
        ".",
      ),
  ];
}

const firstQuery = (graphs) => `SELECT ?subject ?predicate ?object ${graphs > 0 ? `FROM ${UNION} ` : ""}{
  ?subject ?predicate ?object
  FILTER isIRI(?subject)
}
LIMIT 100`;

function keepDraft(draft, text) {
  try {
    draft.set(text);
  } catch {
    notify("This text is too long for the browser to keep. It is lost if you leave the page.");
  }
}
