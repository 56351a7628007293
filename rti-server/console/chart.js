// A line chart of the last minute, with each line's name at its end.

import { svg, visible } from "./dom.js";

/** @typedef {{ label: string, style: string, points: [number, number][] }} Series Points are milliseconds and values. */

export const WINDOW_MS = 60000;

const [HEIGHT, TOP, BOTTOM, LABEL_HEIGHT, LABEL_LETTERS, LETTER_WIDTH] = [250, 12, 222, 15, 20, 7];

/**
 * Round values that take in a range.
 * @param {number} low
 * @param {number} high
 * @returns {number[]}
 */
function ticks(low, high) {
  const rough = Math.max((high - low) / 4 || 0.25, Math.abs(high) * 1e-9);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(Math.ceil(high / step) - first, 1) + 1 }, (_, index) => (first + index) * step);
}

/**
 * Moves labels apart, each as little as it can. They come in order from the top.
 * @param {number[]} wanted
 * @returns {number[]}
 */
function spread(wanted) {
  let floor = TOP;
  const down = wanted.map((y) => (floor = Math.max(y, floor) + LABEL_HEIGHT) - LABEL_HEIGHT);
  return down.map((y, index) => Math.min(y, BOTTOM - (down.length - 1 - index) * LABEL_HEIGHT));
}

/**
 * @param {{ title: string, series: Series[], now: number, width: number, format: (value: number) => string,
 *   fromZero?: boolean, stalledFor?: number }} chart
 * @returns {SVGElement}
 */
export function lineChart({ title, series, now, width, format, fromZero, stalledFor }) {
  const points = series.flatMap((line) => line.points);
  const values = points.map(([, value]) => value);
  const levels = ticks(fromZero ? 0 : Math.min(...values), Math.max(fromZero ? 4 : 0, ...values));
  const [low = 0, high = 1] = [levels[0], levels.at(-1)];
  const shown = (/** @type {string} */ label) => {
    const letters = [...visible(label)];
    return letters.length > LABEL_LETTERS ? `${letters.slice(0, LABEL_LETTERS - 1).join("")}…` : letters.join("");
  };
  const left = 24 + LETTER_WIDTH * Math.max(3, ...levels.map((level) => format(level).length));
  const right = width - 30 - LETTER_WIDTH * Math.max(...series.map((line) => shown(line.label).length));
  const oldest = Math.min(now, ...points.map(([at]) => at));
  const span = [15000, 30000].find((span) => now - oldest <= span) ?? WINDOW_MS;
  const x = (/** @type {number} */ at) => Math.max(left, right - ((now - at) / span) * (right - left));
  const y = (/** @type {number} */ value) => BOTTOM - ((value - low) / (high - low)) * (BOTTOM - TOP);

  const ends = series.map((line) => ({ line, end: y(line.points.at(-1)?.[1] ?? low) })).sort((a, b) => a.end - b.end);
  const places = spread(ends.map(({ end }) => end));
  const lines = ends.map(({ line, end }, index) =>
    svg("g", { class: line.style },
      svg("polyline", { class: "trace", points: line.points.map(([at, value]) => `${x(at).toFixed(1)},${y(value).toFixed(1)}`).join(" ") }),
      svg("circle", { cx: right, cy: end, r: 3 }),
      svg("text", { x: right + 14, y: (places[index] ?? end) + 4 }, shown(line.label))));
  const isMarked = (/** @type {SVGElement} */ line) => Number(line.classList.contains("marked"));
  const stallStart = x(now - (stalledFor ?? 0));
  return svg("svg", { class: "chart", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": title },
    svg("rect", { class: "band", x: stallStart, y: TOP, width: Math.max(right - stallStart, 0), height: BOTTOM - TOP }),
    svg("g", { class: "muted" },
      levels.flatMap((level) => [
        svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
        svg("text", { x: left - 8, y: y(level) + 4, "text-anchor": "end" }, format(level)),
      ]),
      [3, 2, 1, 0].map((thirds) => (span * thirds) / 3).map((ago) =>
        svg("text", { x: x(now - ago), y: BOTTOM + 18, "text-anchor": "middle" }, ago ? `−${ago / 1000} s` : "now"))),
    lines.sort((a, b) => isMarked(a) - isMarked(b)));
}
