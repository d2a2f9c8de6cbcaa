// Building the page. Text only ever becomes a text node, so nothing in a model can become markup.

import { memoryOfVisit } from "./memory.js";

const DRAWN = new Set(
  `svg g defs use marker clipPath title desc text tspan textPath
   path circle ellipse rect line polyline polygon foreignObject`.split(/\s+/),
);

/** `name` is a tag with any classes, as in `div.bar`. SVG's link has the same tag as HTML's, and is `svg:a`. */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const node =
    DRAWN.has(tag) || tag.startsWith("svg:")
      ? document.createElementNS("http://www.w3.org/2000/svg", tag.replace("svg:", ""))
      : document.createElement(tag);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(key, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/** The service's messages put names and code between backticks. */
export const withCode = (text) =>
  text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? h("code", {}, part) : part));

export function problem(error) {
  const renew = ({ target }) => target.dispatchEvent(new Event("token-refused", { bubbles: true }));
  const violations = (error.violations ?? [])
    .slice(1, 10)
    .map((found) => h("li", {}, `${found.focus}: ${found.message}`));
  return h(
    "div.problem",
    { role: "alert" },
    h("strong", {}, withCode(error.message)),
    error.hint && h("p", {}, withCode(error.hint)),
    error.code === "unauthenticated" && h("p", {}, button("Sign in again", renew)),
    violations.length > 0 && h("ul", {}, violations),
  );
}

export function notify(text) {
  const said = h("span", {}, withCode(String(text)));
  fill(document.getElementById("notice"), said);
  setTimeout(() => said.remove(), 6000);
}

export function field(label, control) {
  return h("label", {}, h("span", {}, label), control);
}

/** A field to choose from. Each option is `[value, text]`, or an element. */
export function choice(label, attributes, options, chosen) {
  const option = (each) =>
    Array.isArray(each) ? h("option", { value: each[0], selected: each[0] === chosen }, each[1]) : each;
  return field(label, h("select", { "aria-label": label, ...attributes }, options.map(option)));
}

/** A form that shows its own failure, and cannot be sent twice at once. */
export function form(submit, ...children) {
  const failure = h("div");
  const node = h("form", {}, children, failure);
  node.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (node.ariaBusy === "true") return;
    node.ariaBusy = "true";
    fill(failure);
    try {
      await submit(Object.fromEntries(new FormData(node)));
    } catch (error) {
      fill(failure, problem(error));
    }
    node.ariaBusy = "false";
  });
  return node;
}

/** A dialog, which stays open if `submit` fails. */
export function ask(title, action, submit, ...fields) {
  return dialogWith(title, h("button.primary", {}, action), submit, fields);
}

/** The same for what cannot be undone. Enter alone does not agree to it. */
export function confirm(title, action, submit, ...fields) {
  const dialog = dialogWith(title, h("button.primary.danger", {}, action), submit, fields);
  dialog.querySelector(".actions > :last-child").focus({ preventScroll: true });
  return dialog;
}

function dialogWith(title, action, submit, fields) {
  const dialog = h(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    h("h2", {}, title),
    form(
      async (values) => {
        await submit(values);
        dialog.close();
      },
      fields,
      h(
        "div.actions",
        {},
        action,
        button("Cancel", () => dialog.close()),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function button(text, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

/** Adds items to `list` a page at a time. Returns the list, and its button if it needs one. */
export function paged(list, items, draw, size = 50) {
  let shown = 0;
  // On one page, its first item tells a list from the others.
  const opened = items.length > size ? memoryOfVisit("list", items[0]) : null;
  const more = button("", showMore, { class: "more" });
  function showMore() {
    show(size);
    opened.set(shown);
  }
  function show(number) {
    list.append(...items.slice(shown, (shown += number)).flatMap(draw));
    fill(more, `Show more (${count(items.length - shown)} left)`).hidden = shown >= items.length;
  }
  show(opened?.get() ?? size);
  return [list, items.length > size && more];
}

export function table(columns, rows, draw, size) {
  const [body, more] = paged(
    h("tbody"),
    rows,
    (row) =>
      h(
        "tr",
        {},
        draw(row).map((cell) => h("td", {}, cell)),
      ),
    size,
  );
  return [
    h(
      "div.scrolls",
      {},
      h(
        "table",
        {},
        h(
          "thead",
          {},
          h(
            "tr",
            {},
            columns.map((name) => h("th", {}, name)),
          ),
        ),
        body,
      ),
    ),
    more,
  ];
}

/** A table whose rows become cards on a narrow screen. */
export function cards(columns, rows, draw, size) {
  return h("div.cards", {}, table(columns, rows, draw, size));
}

/** Text to paste elsewhere. If the browser refuses, it is at least selected. */
export function copyable(text, what) {
  const shown = h("code", {}, text);
  async function copy() {
    getSelection().selectAllChildren(shown);
    // A page on plain HTTP has no `clipboard`.
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else if (!document.execCommand("copy")) return;
    notify(`Copied ${what}.`);
  }
  return h(
    "span.copyable",
    {},
    shown,
    button("Copy", copy, { class: "small", "aria-label": `Copy ${what}` }),
  );
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const empty = (text) => h("p.empty", {}, text);
export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function counts({ added, removed }) {
  return h(
    "span.counts",
    {},
    h("span.added", {}, `+${count(added)}`),
    " ",
    h("span.removed", {}, `−${count(removed)}`),
  );
}

export function user(iri) {
  const name = iri.split("/users/").slice(1).join("/users/") || iri;
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

export function moment(text) {
  const time = new Date(text);
  const seconds = (time - Date.now()) / 1000;
  const [unit, size] =
    [
      ["day", 86400],
      ["hour", 3600],
      ["minute", 60],
    ].find(([, size]) => Math.abs(seconds) >= size) ?? [];
  const near = unit
    ? new Intl.RelativeTimeFormat("en").format((seconds > 0 ? Math.round : Math.trunc)(seconds / size), unit)
    : seconds > 1
      ? "in under a minute"
      : "just now";
  return h(
    "time",
    { datetime: text, title: time.toLocaleString() },
    Math.abs(seconds) > 30 * 86400 ? time.toLocaleDateString() : near,
  );
}
