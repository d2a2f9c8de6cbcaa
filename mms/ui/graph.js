// The commit graph: one small drawing for each row, so that rows stay ordinary text and links.

import { h } from "./dom.js";

const LANE = 16;
const ROW = 48;
/** On a narrow screen a row grows with its text, so lines run on until the row cuts them off. */
const TALLEST = 400;
const COLOURS = 5;
const MOST_LANES = 16;

/** `commits` are newest first. */
export function drawGraph(commits) {
  let waiting = [];
  const free = (from = 0) => (waiting.includes(null, from) ? waiting.indexOf(null, from) : waiting.length);
  const rows = commits.map(({ id, parents }) => {
    const above = waiting;
    const lane = above.includes(id) ? above.indexOf(id) : free();
    waiting = above.map((other) => (other === id ? null : other));
    const below = parents.map((parent, n) => {
      const next = n === 0 ? lane : waiting.includes(parent) ? waiting.indexOf(parent) : free(lane + 1);
      waiting[next] = parent;
      return next;
    });
    return { id, above, lane, below };
  });
  const width =
    Math.min(Math.max(...rows.flatMap(({ lane, below }) => [lane, ...below])) + 1, MOST_LANES) * LANE;
  return rows.map((row) => (hasSnapshot) => draw(row, width, hasSnapshot));
}

function draw({ id, above, lane, below }, width, hasSnapshot) {
  const x = (n) => (n + 0.5) * LANE;
  const line = (colour, from, top, to, bottom) =>
    h(`path.lane${colour % COLOURS}`, {
      d: `M${x(from)} ${top}C${x(from)} ${(top + bottom) / 2} ${x(to)} ${(top + bottom) / 2} ${x(to)} ${bottom}${bottom === ROW ? `v${TALLEST}` : ""}`,
    });
  return h(
    "svg",
    { width, height: ROW, "aria-hidden": "true" },
    above.map((other, n) => other && (other === id ? line(n, n, 0, lane, ROW / 2) : line(n, n, 0, n, ROW))),
    below.map((n) => line(n, lane, ROW / 2, n, ROW)),
    h(`circle.lane${lane % COLOURS}${hasSnapshot ? ".held" : ""}`, { cx: x(lane), cy: ROW / 2, r: 4.5 }),
  );
}
