// An element and its neighbours, drawn. Each neighbour is a link to its own page, which has its own drawing.

import { button, count, counted, fill, h } from "./dom.js";
import { sum } from "./links.js";
import { byName, nameOf } from "./listing.js";
import { memoryOfVisit } from "./memory.js";
import { keyOf } from "./structures.js";
import { OWL, TYPE, isBlank, localName } from "./terms.js";

const FIRST_PER_SIDE = 7;
const MOST_PER_SIDE = 40;
const PROPERTIES_NAMED = 3;
const NARROWEST_IN_COLUMNS = 760;
const [ROW, BOX, CENTRE, ARROW] = [42, 32, 38, 7];
/** As in model.css. */
const FONTS = { node: "13px", centre: "600 14px", small: "11.5px" };
const WORDS = new Map(
  Object.entries({
    someValuesFrom: "some",
    allValuesFrom: "only",
    hasValue: "value",
    complementOf: "not",
  }).map(([name, word]) => [`<${OWL}${name}>`, word]),
);

/** `outgoing` are routes, and `incoming` is what `linksTo` gives. */
export async function neighbours(reading, centre, outgoing, incoming) {
  const owned = incoming.routes.filter(({ subject }) => !isBlank(subject));
  const [ins, outs] = [edges(owned, "subject"), edges(outgoing, "object")];
  if (ins.length + outs.length === 0) return null;
  const drawable = [ins, outs].flatMap((side) => side.slice(0, MOST_PER_SIDE));
  await reading.loadLabels([centre, ...drawable.map(({ term }) => term)]);

  const [canvas, caption] = [h("div"), h("figcaption.fine.quiet")];
  const opened = memoryOfVisit("neighbours");
  let [most, width] = [opened.get() ?? FIRST_PER_SIDE, 0];
  const hidden = Math.max(ins.length, outs.length) <= FIRST_PER_SIDE;
  const more = button("", toggle, { class: "small", hidden });
  function toggle() {
    most = most === FIRST_PER_SIDE ? MOST_PER_SIDE : FIRST_PER_SIDE;
    opened.set(most);
    draw();
  }
  function draw() {
    const [left, right] = [ins, outs].map((side) =>
      side.slice(0, most).sort((a, b) => byName(a.label, b.label) || byName(a.detail, b.detail)),
    );
    fill(canvas, new Drawing(reading, centre, width).of(left, right));
    fill(more, most === FIRST_PER_SIDE ? "Draw more" : "Draw fewer");
    const restIn = notDrawnIn(incoming, left);
    const restOut = tally(outs.slice(most).map(({ route }) => route.steps[0].predicate));
    const omissions = [omitted(reading, "in", restIn), omitted(reading, "out", restOut)].filter(Boolean);
    const where = `${sum(restIn) + sum(restOut) === 1 ? "It is" : "They are"} listed below.`;
    fill(caption, omissions.length > 0 && `Not drawn: ${omissions.join(", and ")}. ${where}`);
  }
  // Text keeps its size at any width, so the drawing is laid out for the room that it has.
  const gauge = h("div");
  const observer = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width === 0 || contentRect.width === width) return;
    width = contentRect.width;
    if (canvas.firstChild) requestAnimationFrame(draw);
    else draw();
  });
  observer.observe(gauge);
  reading.signal.addEventListener("abort", () => observer.disconnect());
  return h("figure.neighbours", {}, gauge, canvas, h("div.actions", {}, more, caption));
}

/** Each kind of link gets its turn, so that a thousand of one kind do not hide the only one of another. */
function edges(routes, end) {
  const distinct = [...new Map(routes.map((route) => [keyOf(route), route])).values()];
  const kinds = Map.groupBy(distinct, ({ steps }) => steps[0].predicate);
  return [...kinds.values()]
    .flatMap((kind) => kind.map((route, turn) => ({ route, turn, term: route[end], ...wording(route) })))
    .sort((a, b) => a.turn - b.turn);
}

/** The first step stands above the line, and the way through any blank nodes below it. */
function wording({ steps: [first, ...inner] }) {
  const word = (predicate) => WORDS.get(predicate) ?? (predicate === TYPE ? "is a" : localName(predicate));
  const told = inner.filter(({ predicate }, n) => predicate !== `<${OWL}intersectionOf>` || !inner[n + 1]);
  return {
    label: word(first.predicate),
    detail: told.map(({ predicate, on }) => (on ? `${localName(on)} ` : "") + word(predicate)).join(" / "),
    isIndirect: inner.length > 0,
  };
}

function tally(terms) {
  return new Map([...Map.groupBy(terms, (term) => term)].map(([term, each]) => [term, each.length]));
}

/** By the first step of its route, where that is known. A link counts as drawn if all its routes are. */
function notDrawnIn({ counts, routes }, drawn) {
  const keys = new Set(drawn.map(({ route }) => keyOf(route)));
  const left = new Map(counts);
  const add = (predicate, number) => left.set(predicate, (left.get(predicate) ?? 0) + number);
  for (const [last, own] of Map.groupBy(routes, ({ last }) => last)) {
    add(last.predicate, -1);
    const missing = own.find((route) => !keys.has(keyOf(route)));
    if (missing) add(missing.steps[0].predicate, 1);
  }
  return new Map([...left].filter(([, number]) => number > 0));
}

function omitted({ terms }, direction, counts) {
  if (counts.size === 0) return null;
  const name = (term) => (term === TYPE ? "rdf:type" : terms.short(term.slice(1, -1)));
  const links = `${counted(sum(counts), "link")} ${direction}`;
  if (counts.size === 1) return `${links} by ${name([...counts.keys()][0])}`;
  const most = [...counts].sort(([, a], [, b]) => b - a).slice(0, PROPERTIES_NAMED);
  const parts = most.map(([term, number]) => `${count(number)} by ${name(term)}`);
  return `${links} (${parts.join(", ")}${counts.size > most.length ? ", and others" : ""})`;
}

const ruler = document.createElement("canvas").getContext("2d");

function measured(text, font) {
  ruler.font = `${FONTS[font]} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

/** Names often differ only at their ends, so a long one loses its middle. */
function fitted(text, font, room) {
  if (measured(text, font) <= room) return text;
  const letters = [...text];
  const cut = (kept) =>
    [...letters.slice(0, kept - (kept >> 2)), "…", ...letters.slice(letters.length - (kept >> 2))].join("");
  let kept = Math.min(letters.length - 1, Math.ceil(room / 3));
  while (kept > 1 && measured(cut(kept), font) > room) kept--;
  return cut(kept);
}

/** Two lines, broken between words if the first is then at least half full. */
function halves(text, room) {
  const letters = [...text];
  let end = Math.min(letters.length - 1, Math.ceil(room / 3));
  while (end > 1 && measured(letters.slice(0, end).join(""), "small") > room) end--;
  const startsWord = (_, n) =>
    n <= end && (/[\s:_/-]/.test(letters[n - 1] ?? "") || /\p{Lu}/u.test(letters[n]));
  const word = letters.findLastIndex(startsWord);
  const cut = word > end / 2 ? word : end;
  return [letters.slice(0, cut).join(""), fitted(letters.slice(cut).join(""), "small", room)];
}

class Drawing {
  constructor(reading, centre, width) {
    Object.assign(this, { reading, centre, width });
  }

  of(ins, outs) {
    const [height, parts] =
      this.width < NARROWEST_IN_COLUMNS ? this.stacked(ins, outs) : this.inColumns(ins, outs);
    const frame = { viewBox: `0 0 ${this.width} ${height}`, role: "group", "aria-label": "Neighbours" };
    return h("svg", frame, parts);
  }

  /** Links come in from the left, and go out to the right. */
  inColumns(ins, outs) {
    const { width } = this;
    const height = Math.max(ins.length, outs.length) * ROW + 8;
    const middle = height / 2;
    const own = Math.min(measured(nameOf(this.reading, this.centre), "centre") + 32, width * 0.2);
    const [side, bend] = [(width - own) / 2, width * 0.055];
    const box = (side - bend) * 0.52;
    const level = (n, all) => middle + (n - (all.length - 1) / 2) * ROW;
    const curve = (x, y, toX, toY) => `C${(x + toX) / 2} ${y} ${(x + toX) / 2} ${toY} ${toX} ${toY}`;
    const entering = ins.map((edge, n) => {
      const [y, turn] = [level(n, ins), side - bend];
      const line = `M${box + 1} ${y}H${turn}${curve(turn, y, side - ARROW, middle)}`;
      return this.edge(edge, "in", line, [box, turn + 8], [1, box], y);
    });
    const leaving = outs.map((edge, n) => {
      const [y, start, end] = [level(n, outs), side + own, width - box - 1];
      const line = `M${start} ${middle}${curve(start, middle, start + bend, y)}H${end - ARROW}`;
      return this.edge(edge, "out", line, [start + bend - 8, end - ARROW], [end, box], y, arrow(end, y));
    });
    const tip = ins.length > 0 && arrow(side, middle);
    return [height, [entering, tip, leaving, this.middle(side, own, middle)]];
  }

  /** Links come down into the element on the right, and leave it on the left. */
  stacked(ins, outs) {
    const { width } = this;
    const [box, trunk, corner] = [Math.min(width * 0.48, 300), 12, 8];
    const top = ins.length * ROW + (ins.length > 0 ? 16 : 1);
    const bottom = top + CENTRE;
    const entering = ins.map((edge, n) => {
      const [y, x] = [(n + 0.5) * ROW, width - trunk];
      const line = `M${box + 1} ${y}H${x - corner}Q${x} ${y} ${x} ${y + corner}V${top - ARROW}`;
      return this.edge(edge, "in", line, [box, x], [1, box], y);
    });
    const leaving = outs.map((edge, n) => {
      const [y, end] = [bottom + 8 + (n + 0.5) * ROW, width - box - 1];
      const line = `M${trunk} ${bottom}V${y - corner}Q${trunk} ${y} ${trunk + corner} ${y}H${end - ARROW}`;
      return this.edge(edge, "out", line, [trunk, end - ARROW + 4], [end, box], y, arrow(end, y));
    });
    const tip = ins.length > 0 && arrow(width - trunk, top, 90);
    const height = bottom + outs.length * ROW + (outs.length > 0 ? 8 : 1);
    return [height, [entering, tip, leaving, this.middle(1, width - 2, top + CENTRE / 2)]];
  }

  middle(x, width, y) {
    return h("g.centre", {}, this.box(this.centre, "centre", x, width, y, CENTRE));
  }

  edge({ route, term, label, detail, isIndirect }, direction, line, [from, to], [x, width], y, tip) {
    const { terms } = this.reading;
    const short = (each) => terms.short(each.slice(1, -1));
    const path = route.steps.map(({ predicate, on }) => short(predicate) + (on ? ` on ${short(on)}` : ""));
    const words = (text, dy) =>
      text && h("text.words", { x: (from + to) / 2, y: y + dy }, fitted(text, "small", to - from - 10));
    const spoken = `${nameOf(this.reading, term)}, ${direction === "in" ? "incoming" : "outgoing"}: ${label}`;
    return h(
      `svg:a.${direction}${isIndirect ? ".indirect" : ""}`,
      { href: terms.link(term), "aria-label": detail ? `${spoken}, through ${detail}` : spoken },
      h("title", {}, `${short(route.subject)} → ${path.join(" / ")} → ${short(route.object)}`),
      h("path.line", { d: line }),
      tip,
      words(label, -5),
      words(detail, 13),
      this.box(term, "node", x, width, y, BOX),
    );
  }

  box(term, font, x, width, y, height) {
    const [name, room] = [nameOf(this.reading, term), width - 16];
    const direction = this.reading.label(term)?.dir;
    const line = (text, dy) => h("tspan", { x: x + width / 2, y: y + dy }, text);
    return [
      h("rect", { x, y: y - height / 2, width, height, rx: 7 }),
      measured(name, font) <= room
        ? h("text.called", { direction }, line(name, 0))
        : h(
            "text.called.long",
            { direction },
            halves(name, room).map((half, n) => line(half, n ? 6.5 : -6.5)),
          ),
    ];
  }
}

const arrow = (x, y, degrees = 0) =>
  h("path.tip", { d: `M0 0l-${ARROW + 1} -4v8z`, transform: `translate(${x} ${y}) rotate(${degrees})` });
