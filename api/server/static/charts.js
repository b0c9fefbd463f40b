// Lines and the heat map as plotly figures, and the drawing of any figure.

import { fanLabels, fanTraces } from "./fan.js";
import {
  COLOURS, FRAME, INK, RAMP, RULE, hover, labelNames, plain, rampColour, scale, spread, steps, unitFor,
} from "./scales.js";
import { hasScale, isNumeric } from "./view.js";
import { axisTitle, labelText, setting, shortName, valueText, valueTitle } from "./wording.js";

const MOST_LINES = 12;
const MOST_MARKERS = 30;

function hoverTexts(variable, { x, second, values }, j) {
  const row = second && setting(second, second.values[j]);
  return values[j].map((value, i) => hover(valueText(variable, value), setting(x, x.values[i]), row));
}

function ring(x, y) {
  const marker = { size: 15, symbol: "circle-open", color: INK, line: { width: 2 } };
  const look = { mode: "markers", marker, hoverinfo: "skip", showlegend: false, cliponaxis: false };
  return { name: "point", x: [x], y: [y], ...look };
}

export function lines({ variable }, plane, { narrow }) {
  const { x, second, values, here, fan } = plane;
  const ordered = isNumeric(x);
  const alongX = hasScale(x) && unitFor(x, x.values);
  const across = x.values.map((label, i) => (alongX ? alongX.of(label) : i));
  const shown = [...new Set([...spread(values.length, MOST_LINES), here.j])].sort((a, b) => a - b);
  const curves = [...shown.map((j) => values[j]), ...(fan?.curves ?? []).map((each) => each.values)];
  const drawn = curves.flat().filter((value) => value !== null);
  const unit = unitFor(variable, drawn);
  const ramped = second && (isNumeric(second) ? values.length > 3 : values.length > COLOURS.length);
  const colour = (j) => (ramped ? rampColour(j / (values.length - 1)) : COLOURS[j]);
  const names = second ? labelNames(second, narrow ? 28 : 40) : [""];
  const data = shown.map((j) => ({
    x: across,
    y: values[j].map(unit.of),
    name: names[j],
    mode: !ordered ? "markers" : across.length > MOST_MARKERS ? "lines" : "lines+markers",
    line: { color: colour(j), width: j === here.j ? 3.2 : 1.6 },
    marker: { size: ordered ? 5 : 9, color: colour(j) },
    hoverinfo: "text",
    text: hoverTexts(variable, plane, j),
    meta: { j },
  }));
  const around = fan ? fanTraces(fan, x, data[shown.indexOf(here.j)], unit) : [];
  const [least, most] = [Math.min, Math.max].map((pick) => unit.of(drawn.reduce((a, b) => pick(a, b), drawn[0] ?? 0)));
  const ticks = alongX ? { ...alongX.ticks, showgrid: false } : steps(x, narrow ? 6 : 20, narrow ? 14 : 28);
  const zero = { zeroline: least < 0 && most > 0, zerolinecolor: RULE };
  const title = fan && variable.statistic === "mean" ? "Mean and quantiles" : valueTitle(variable);
  const layout = {
    xaxis: scale(axisTitle(x), { ...ticks, showline: true, linecolor: RULE, ticks: "outside", tickcolor: RULE }),
    yaxis: scale(narrow ? "" : title, { ...unit.ticks, ...zero, ticklabelstandoff: 6 }),
    annotations: fan ? fanLabels(fan, across, unit, (most - least) / (narrow ? 10 : 20)) : [],
    showlegend: Boolean(second),
    legend: {
      title: { text: second ? plain(shortName(second)) : "" },
      ...(narrow && { orientation: "h", y: 1.02, yanchor: "bottom", font: { size: 11 } }),
    },
  };
  const thinned = `The chart shows ${shown.length} of the ${values.length} lines. The heat map shows them all.`;
  const notes = [...(shown.length < values.length ? [thinned] : []), ...(fan ? [fanNote(plane)] : [])];
  return { data: [...around, ...data, ring(across[here.i], unit.of(values[here.j][here.i]))], layout, notes };
}

function fanNote({ fan, second, here }) {
  const levels = new Intl.ListFormat("en-GB").format(fan.curves.map(({ level }) => labelText(fan.axis, level)));
  const line = second ? `, for ${setting(second, second.values[here.j])}` : "";
  return `The fan shows the ${levels} quantile${fan.curves.length > 1 ? "s" : ""}${line}.`;
}

export function heatmap({ variable }, plane, { narrow }) {
  const { x, second, values, here } = plane;
  const unit = unitFor(variable, values.flat());
  const unitAbove = { ticksuffix: "", title: { text: unit.ticks.ticksuffix.trim() } };
  const cells = {
    type: "heatmap",
    z: values.map((row) => row.map(unit.of)),
    colorscale: RAMP.map((_, n) => [n / (RAMP.length - 1), rampColour(n / (RAMP.length - 1))]),
    colorbar: { ...unit.ticks, thickness: 12, outlinewidth: 0, ...(narrow && unitAbove) },
    xgap: Number(x.values.length <= MOST_MARKERS),
    ygap: Number(values.length <= MOST_MARKERS),
    hoverinfo: "text",
    text: values.map((_, j) => hoverTexts(variable, plane, j)),
  };
  const cell = { x0: here.i - 0.5, x1: here.i + 0.5, y0: here.j - 0.5, y1: here.j + 0.5 };
  const outline = (color, width) => ({ name: "point", type: "rect", ...cell, line: { color, width } });
  const letters = narrow ? 14 : 28;
  const layout = {
    xaxis: scale(axisTitle(x), steps(x, narrow ? 6 : 16, letters)),
    yaxis: scale(narrow && !isNumeric(second) ? "" : axisTitle(second), steps(second, narrow ? 8 : 14, letters)),
    shapes: [outline("white", 4), outline(INK, 1.5)],
  };
  return { data: [cells], layout, notes: [] };
}

/** `onPick(i, j)` is told which cell of the plane was clicked. */
export async function draw(place, { data, layout, leastHeight }, onPick) {
  place.style.minHeight = leastHeight ? `${leastHeight}px` : "";
  // Kept in view, a tall chart would cover the sliders of a phone.
  place.parentElement.classList.toggle("tall", leastHeight > 0.65 * innerHeight);
  const font = { ...FRAME.font, family: getComputedStyle(place).fontFamily };
  const frame = { ...structuredClone(FRAME), font, width: place.clientWidth, height: place.clientHeight };
  await Plotly.react(place, data, { ...frame, ...layout }, { displayModeBar: false });
  place.removeAllListeners("plotly_click");
  place.on("plotly_click", ({ points: [point] }) => {
    if (point.data.type === "heatmap") onPick(point.x, point.y);
    else if (point.data.meta) onPick(point.pointIndex, point.data.meta.j);
  });
}
