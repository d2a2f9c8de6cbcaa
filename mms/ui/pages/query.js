// The SPARQL editor.

import { RESULTS, UNION } from "../api.js";
import { button, counted, download, empty, fill, form, h, table } from "../dom.js";
import { commitLink, versionField } from "../parts.js";
import { Terms, parse, termOf } from "../terms.js";

const MOST_BYTES = 30_000_000;

export async function query(repo, { at = repo.usualVersion }, signal) {
  const key = `mms-query ${repo.name}`;
  const [box, answer, names, note] = [h("div.editor"), h("div"), h("span"), h("div.quiet.fine")];
  let editor, hasGraphs;

  async function prefixesOf(version) {
    const prefixes = await repo.prefixes(version);
    names.textContent = Object.keys(prefixes)
      .map((name) => `${name}: `)
      .join("");
    return prefixes;
  }

  async function noteGraphs(version) {
    // If the version cannot be read, running a query says why.
    const { length } = await repo.graphs(version).catch(() => []);
    if (version !== choice.value) return;
    hasGraphs = length > 0;
    fill(
      note,
      hasGraphs && [
        "This version has ",
        h("a", { href: repo.link("graphs", { at: version }) }, counted(length, "named graph")),
        ". A pattern outside GRAPH sees only the default graph, unless the query has ",
        h("code", {}, `FROM ${UNION}`),
        ".",
      ],
    );
  }

  async function run({ version }) {
    const prefixes = await prefixesOf(version);
    const declared = Object.entries(prefixes).map(([name, iri]) => `PREFIX ${name}: <${iri}> `);
    const text = `${declared.join("")}\n${editor.getValue().replace(/^\ufeff+/, "")}`;
    const started = performance.now();
    fill(answer);
    const reply = await repo
      .query(version, text, `${RESULTS}, application/n-triples`, signal)
      .catch(throwInEditorsLines);
    const isGraph = !reply.headers.get("Content-Type").startsWith(RESULTS);
    const body = await textUpTo(reply, MOST_BYTES);
    const results = body === null || isGraph ? null : JSON.parse(body);
    const save = (name, type) =>
      button(name, async () =>
        download(`${repo.id}.${type.suffix}`, await (await repo.query(version, text, type.accept)).blob()),
      );
    const formats = isGraph
      ? save("Turtle", { suffix: "ttl", accept: "text/turtle" })
      : [
          results?.results && button("CSV", () => download(`${repo.id}.csv`, csv(results))),
          save("JSON", { suffix: "json", accept: RESULTS }),
        ];
    const [summary, content] =
      body === null
        ? ["Too much to show here", null]
        : drawn(new Terms(repo, version, prefixes), results, body);
    const milliseconds = Math.round(performance.now() - started);
    fill(
      answer,
      h(
        "div.bar",
        {},
        h("h2", {}, summary),
        h("span.quiet", {}, `${milliseconds} ms, at `, commitLink(repo, reply.headers.get("MMS-Commit"))),
        h("div.actions.end", {}, h("span.quiet", {}, "Download"), formats),
      ),
      content,
    );
  }

  const asking = form(
    run,
    box,
    h(
      "div.bar",
      {},
      versionField("Version", "version", repo, at),
      h("button.primary", {}, "Run"),
      h("span.quiet.fine", {}, "Ctrl+Enter runs it. Declared already: ", names),
    ),
    note,
  );
  const choice = asking.querySelector("select");
  const describe = () => Promise.all([prefixesOf(choice.value), noteGraphs(choice.value)]);
  choice.addEventListener("change", describe);
  if (choice.value) await describe();
  addEventListener(
    "shown",
    () => {
      const submit = () => asking.requestSubmit();
      editor = CodeMirror(box, {
        value:
          sessionStorage.getItem(key) ??
          `SELECT ?subject ?predicate ?object ${hasGraphs ? `FROM ${UNION} ` : ""}{\n  ?subject ?predicate ?object\n  FILTER isIRI(?subject)\n}\nLIMIT 100`,
        mode: "sparql",
        lineNumbers: true,
        matchBrackets: true,
        viewportMargin: Infinity,
        extraKeys: { "Ctrl-Enter": submit, "Cmd-Enter": submit, Tab: false, "Shift-Tab": false },
      });
      editor.getInputField().ariaLabel = "Query";
      editor.on("change", () => sessionStorage.setItem(key, editor.getValue()));
    },
    { once: true, signal },
  );
  return [h("h1", {}, "Query"), asking, answer];
}

/** The prefixes take a line of their own, which the editor does not show. */
function throwInEditorsLines(error) {
  error.message = error.message.replace(/(?<=^line )\d+/, (line) => line - 1);
  throw error;
}

function drawn(terms, results, body) {
  const cell = (term) => term && h("div.terms.cell", {}, terms.draw(term));
  if (results && !results.results) return [results.boolean ? "Yes" : "No", null];
  const names = results?.head.vars ?? ["subject", "predicate", "object"];
  const rows = results?.results.bindings ?? body.split("\n").filter(Boolean).map(parse);
  const draw = (row) =>
    names.map((name) => cell(Object.hasOwn(row, name) && (results ? termOf(row[name]) : row[name])));
  return [
    counted(rows.length, results ? "row" : "triple"),
    rows.length > 0 ? table(names, rows, draw, 100) : empty("Nothing matches."),
  ];
}

/** Null if it is longer. */
async function textUpTo(reply, most) {
  const [reader, chunks] = [reply.body.getReader(), []];
  for (let part; !(part = await reader.read()).done; chunks.push(part.value)) {
    if ((most -= part.value.length) < 0) return reader.cancel().then(() => null);
  }
  return new Blob(chunks).text();
}

/** For a spreadsheet, which would run text that starts like a formula. */
function csv({ head, results }) {
  const quoted = (text) => {
    const isFormula = /^\s*[=+\-@]|^[\t\r]/.test(text) && !/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text);
    return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const plain = (binding) => (binding?.type === "triple" ? termOf(binding) : (binding?.value ?? ""));
  const rows = [head.vars, ...results.bindings.map((row) => head.vars.map((name) => plain(row[name])))];
  return new Blob(["\ufeff", ...rows.map((row) => `${row.map(quoted).join(",")}\r\n`)], { type: "text/csv" });
}
