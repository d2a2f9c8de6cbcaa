// An update: what it would change, and then the commit of just that.

import { partsOfVersion } from "../api.js";
import { drawnDiff } from "../diffs.js";
import { counted, counts, field, form, h, notify, problem, table } from "../dom.js";
import { clearText } from "../memory.js";
import { commitLink, versionName } from "../parts.js";
import { Terms } from "../terms.js";
import { tokensOf } from "./sparql.js";

const VOLATILE = ["NOW", "RAND", "UUID", "STRUUID"];

/** Why the caller cannot update a version, or null if they can. */
export function refusal(repo, version) {
  if (repo.may("commit", version)) return null;
  const [name, { container, id, steps }] = [versionName(version), partsOfVersion(version)];
  if (container !== "branches" || steps) {
    const kind = container === "locks" && !steps && !id.startsWith("Commit.") ? "lock" : "commit";
    return `${name} is a ${kind}, which never changes. Only a branch takes updates.`;
  }
  if (repo.branches.find((branch) => branch.id === id)?.protected)
    return `${name} is protected, and takes only merges. Update another branch, and merge that.`;
  return `You may not commit to ${name}.`;
}

/**
 * Changes nothing. `messageBox` is the caller's, so that its text outlasts a preview. Once the user has
 * committed, `done` gets what to show in the preview's place.
 */
export async function preview(repo, { version, prefixes }, request, messageBox, signal, done) {
  const name = versionName(version);
  const send = (parameters, headers, signal) =>
    repo.send("POST", `${repo.at(version)}/update`, {
      parameters,
      signal,
      body: request.body,
      headers: { "Content-Type": "application/sparql-update", ...headers },
    });
  let trial;
  try {
    trial = await send({ dry_run: true, readable: "json" }, {}, signal).catch(request.locate);
  } catch (error) {
    if (error.violations) return violations(error.violations, name, new Terms(repo, version, prefixes));
    throw error;
  }
  const found = await trial.json();

  // The condition also makes it safe to try again when a reply was lost: the update cannot be applied twice.
  async function commit({ message }) {
    const reply = await send({ message }, { "If-Match": trial.headers.get("ETag") }).catch((error) => {
      // An edit, or another page, has taken away the form that would show the failure.
      if (!committing.isConnected) notify(`The commit to ${name} failed: ${error.message}`);
      if (error.status !== 412) throw error;
      committing.querySelector(".bar").remove();
      throw Object.assign(new Error(`${name} has changed since this preview`), {
        hint: "This attempt committed nothing. Preview the update again, to see what it would do now.",
      });
    });
    const made = await reply.json();
    clearText(messageBox);
    done([
      h(
        "div.bar",
        {},
        h("h2", {}, made.id ? `Committed to ${name}` : "The update changed nothing"),
        made.id && [commitLink(repo, made.id), counts(made)],
      ),
      skipped(reply),
    ]);
  }

  const committing = form(
    commit,
    h(
      "div.bar",
      {},
      h("div.wide", {}, field("Message", messageBox)),
      h("button.primary", {}, "Commit"),
    ),
  );
  const volatile = [...tokensOf(request.text)].find(({ keyword }) => VOLATILE.includes(keyword));
  return h(
    "div.preview",
    {},
    h("div.bar", {}, h("h2", {}, `Preview on ${name}`), h("span.quiet", {}, "Nothing is committed yet.")),
    skipped(trial),
    volatile &&
      h("p.caution", {}, `${volatile.keyword}() will give other values in the commit than it does here.`),
    found.added + found.removed > 0 && committing,
    drawnDiff(found.readable, repo, version),
  );
}

function skipped(reply) {
  const count = Number(reply.headers.get("MMS-Skipped"));
  const text = `An expression failed, so the INSERT leaves out ${counted(count, "triple")}.`;
  return count > 0 && h("p.caution", {}, text, " Any DELETE still applies in full.");
}

function violations(found, name, terms) {
  // Only an IRI comes bare. A blank node or a literal is in Turtle.
  const cell = (text) =>
    text && h("div.terms", {}, /^[a-z][\w+.-]*:/i.test(text) ? terms.draw(`<${text}>`) : text);
  const row = ({ focus, path, value, message }) => [
    cell(focus),
    cell(path),
    cell(value),
    h("div.text", {}, message),
  ];
  return [
    problem({ message: `This update would break the shapes of ${name}`, hint: "Nothing was changed." }),
    h("div.violations", {}, table(["Element", "Property", "Value", "Problem"], found, row, 20)),
  ];
}
