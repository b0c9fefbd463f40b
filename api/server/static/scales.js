// What the charts share: colours, axes and the units that values are drawn in.

import { isRate, labelName, largeUnit, shortenedApart } from "./wording.js";

export const [INK, GREY, RULE, FAINT] = ["#1f2933", "#52606d", "#9aa5b1", "#e9edf1"];
// Okabe and Ito's colours, which people with colour blindness can tell apart, and three more.
export const COLOURS = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #882255 #999933 #888888".split(" ");
export const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [222, 196, 30]];
export const FRAME = {
  font: { size: 12.5, color: INK },
  margin: { t: 12, r: 12, b: 48, l: 48 },
  hovermode: "closest",
  hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK }, align: "left" },
  dragmode: false,
};

/** plotly reads tags in text, links among them. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const hover = (...lines) => lines.filter(Boolean).map(plain).join("<br>");

/** Rates are drawn in per cent, and large amounts in millions or billions. `of` converts, and `ticks` says so. */
export function unitFor(quantity, values) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const [size, word] = largeUnit(largest) ?? [1, ""];
  const convert = (value) => (isRate(quantity) ? value * 100 : value / size);
  const ticksuffix = isRate(quantity) ? "%" : word && ` ${word}`;
  return {
    of: (value) => (value === null ? null : convert(value)),
    ticks: { ticksuffix, separatethousands: true, minexponent: 6, exponentformat: "power" },
  };
}

/** Up to `most` positions out of `count`, evenly spread. */
export function spread(count, most) {
  const step = Math.ceil(count / most);
  return Array.from({ length: Math.ceil(count / step) }, (_, n) => n * step);
}

export function rampColour(share) {
  const place = share * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[low].map((part, n) => Math.round(part + (RAMP[low + 1][n] - part) * (place - low)))})`;
}

export function scale(title, more) {
  const look = { gridcolor: FAINT, zeroline: false, automargin: true, fixedrange: true };
  const font = { color: GREY, size: 13 };
  return { ...look, type: "linear", title: { text: plain(title), standoff: 12, font }, ...more };
}

export const labelNames = (axis, most) =>
  shortenedApart(axis.values.map((label) => labelName(axis, label)), most).map(plain);

/** Labels at equal steps, whatever their values. */
export function steps(axis, most, letters) {
  const [tickvals, names] = [spread(axis.values.length, most), labelNames(axis, letters)];
  return { tickvals, ticktext: tickvals.map((n) => names[n]), showgrid: false };
}
