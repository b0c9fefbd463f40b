// Lines, the heat map and the tornado, as plotly figures.

import { isNumeric } from "./view.js";
import { axisTitle, isRate, labelText, setting, shortName, shortened, valueText, valueTitle } from "./wording.js";

const [INK, GREY, RULE, FAINT] = ["#1f2933", "#52606d", "#9aa5b1", "#e9edf1"];
// Okabe and Ito's colours, which people with colour blindness can tell apart, and three more.
const COLOURS = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #882255 #999933 #888888".split(" ");
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [222, 196, 30]];
const MOST_LINES = 12;
const MOST_MARKERS = 30;

/** plotly reads tags in text, links among them. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const scaled = (quantity, value) => (value !== null && isRate(quantity) ? value * 100 : value);
const hover = (...lines) => lines.filter(Boolean).map(plain).join("<br>");

function hoverTexts(variable, { x, second, values }, j) {
  const row = second && setting(second, second.values[j]);
  return values[j].map((value, i) => hover(valueText(variable, value), setting(x, x.values[i]), row));
}

/** Up to `most` positions out of `count`, evenly spread. */
function spread(count, most) {
  const step = Math.ceil(count / most);
  return Array.from({ length: Math.ceil(count / step) }, (_, n) => n * step);
}

function rampColour(share) {
  const place = share * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[low].map((part, n) => Math.round(part + (RAMP[low + 1][n] - part) * (place - low)))})`;
}

function scale(title, more) {
  const look = { gridcolor: FAINT, zeroline: false, automargin: true, fixedrange: true, exponentformat: "power" };
  const font = { color: GREY, size: 13 };
  return { ...look, type: "linear", title: { text: plain(title), standoff: 12, font }, ...more };
}

const suffix = (quantity) => ({ ticksuffix: isRate(quantity) ? "%" : "", separatethousands: true, minexponent: 6 });

/** Labels at equal steps, whatever their values. */
function steps(axis, most) {
  const tickvals = spread(axis.values.length, most);
  const ticktext = tickvals.map((n) => plain(shortened(labelText(axis, axis.values[n]), 24)));
  return { tickvals, ticktext, showgrid: false };
}

function ring(x, y, color) {
  const marker = { size: 15, symbol: "circle-open", color, line: { width: 2 } };
  return { x: [x], y: [y], mode: "markers", marker, hoverinfo: "skip", showlegend: false, cliponaxis: false };
}

export function lines({ variable }, plane, narrow) {
  const { x, second, values, here } = plane;
  const ordered = isNumeric(x);
  const across = x.values.map((label, i) => (ordered ? scaled(x, label) : i));
  const shown = [...new Set([...spread(values.length, MOST_LINES), here.j])].sort((a, b) => a - b);
  const ramped = second && (isNumeric(second) ? values.length > 3 : values.length > COLOURS.length);
  const data = shown.map((j) => ({
    x: across,
    y: values[j].map((value) => scaled(variable, value)),
    name: second ? plain(shortened(labelText(second, second.values[j]), 28)) : "",
    mode: !ordered ? "markers" : across.length > MOST_MARKERS ? "lines" : "lines+markers",
    line: { color: ramped ? rampColour(j / (values.length - 1)) : COLOURS[j], width: j === here.j ? 3.2 : 1.6 },
    marker: { size: ordered ? 5 : 9, color: ramped ? rampColour(j / (values.length - 1)) : COLOURS[j] },
    hoverinfo: "text",
    text: hoverTexts(variable, plane, j),
    meta: { j },
  }));
  data.push(ring(across[here.i], scaled(variable, values[here.j][here.i]), INK));
  const ticks = ordered ? { ...suffix(x), showgrid: false } : steps(x, narrow ? 6 : 20);
  const layout = {
    xaxis: scale(axisTitle(x), { ...ticks, showline: true, linecolor: RULE, ticks: "outside", tickcolor: RULE }),
    yaxis: scale(valueTitle(variable), { ...suffix(variable), ticklabelstandoff: 6 }),
    showlegend: Boolean(second),
    legend: {
      title: { text: second ? plain(shortName(second)) : "" },
      ...(narrow && { orientation: "h", y: 1.02, yanchor: "bottom" }),
    },
  };
  const thinned = `The chart shows ${shown.length} of the ${values.length} lines. The heat map shows them all.`;
  return { data, layout, notes: shown.length < values.length ? [thinned] : [] };
}

export function heatmap({ variable }, plane, narrow) {
  const { x, second, values, here } = plane;
  const cells = {
    type: "heatmap",
    z: values.map((row) => row.map((value) => scaled(variable, value))),
    colorscale: RAMP.map((_, n) => [n / (RAMP.length - 1), rampColour(n / (RAMP.length - 1))]),
    colorbar: { ...suffix(variable), exponentformat: "power", thickness: 12, outlinewidth: 0 },
    xgap: Number(x.values.length <= MOST_MARKERS),
    ygap: Number(values.length <= MOST_MARKERS),
    hoverinfo: "text",
    text: values.map((_, j) => hoverTexts(variable, plane, j)),
  };
  const outline = (color, width) => ({
    type: "rect", x0: here.i - 0.5, x1: here.i + 0.5, y0: here.j - 0.5, y1: here.j + 0.5, line: { color, width },
  });
  const layout = {
    xaxis: scale(axisTitle(x), steps(x, narrow ? 6 : 16)),
    yaxis: scale(axisTitle(second), steps(second, 14)),
    shapes: [outline("white", 4), outline(INK, 1.5)],
  };
  return { data: [cells], layout, notes: [] };
}

export function tornado({ variable, axes }, ranking, narrow) {
  const rows = ranking.axes.map((row) => ({ ...row, about: axes.find((axis) => axis.name === row.axis) }));
  const centre = scaled(variable, ranking.value);
  const places = rows.map((_, n) => n);
  // If both ends move the value the same way, one bar would hide the other.
  const sameWay = (row) => (row.value_at_low - ranking.value) * (row.value_at_high - ranking.value) > 0;
  const bars = (end, name, color, side) => ({
    type: "bar",
    orientation: "h",
    name,
    base: centre,
    y: places,
    x: rows.map((row) => scaled(variable, row[`value_at_${end}`]) - centre),
    width: rows.map((row) => (sameWay(row) ? 0.3 : 0.6)),
    offset: rows.map((row) => (sameWay(row) ? side * 0.3 : 0) - 0.3),
    marker: { color },
    hoverinfo: "text",
    hovertext: rows.map((row) => hover(valueText(variable, row[`value_at_${end}`]), setting(row.about, row[end]))),
  });
  const fitted = (text, share) => plain(shortened(text, share * (narrow ? 16 : 40)));
  const ends = (row) => [row.low, row.high].map((label) => fitted(labelText(row.about, label), 0.5)).join(" to ");
  const ticktext = rows.map((row) => `<b>${fitted(shortName(row.about), 1)}</b><br>${ends(row)}`);
  const layout = {
    barmode: "overlay",
    xaxis: scale(valueTitle(variable), suffix(variable)),
    yaxis: scale("", { tickvals: places, ticktext, autorange: "reversed", showgrid: false, ticklabelstandoff: 10 }),
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    shapes: [{ type: "line", x0: centre, x1: centre, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1.5 } }],
  };
  const data = [bars("low", "At the low end", COLOURS[0], 0), bars("high", "At the high end", COLOURS[1], 1)];
  return { data, layout, notes: ranking.notes };
}

/** `onPick(i, j)` is told which cell of the plane was clicked. */
export async function draw(place, { data, layout }, onPick) {
  const frame = {
    font: { family: getComputedStyle(place).fontFamily, size: 12.5, color: INK },
    margin: { t: 12, r: 12, b: 48, l: 48 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK }, align: "left" },
    dragmode: false,
    width: place.clientWidth,
    height: place.clientHeight,
  };
  await Plotly.react(place, data, { ...frame, ...layout }, { displayModeBar: false });
  place.removeAllListeners("plotly_click");
  place.on("plotly_click", ({ points: [point] }) => {
    if (point.data.type === "heatmap") onPick(point.x, point.y);
    else if (point.data.meta) onPick(point.pointIndex, point.data.meta.j);
  });
}
