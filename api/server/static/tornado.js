// The tornado, as a plotly figure: for each axis, bars from the value at the point to those at its two ends.

import { COLOURS, GREY, INK, hover, plain, scale, unitFor } from "./scales.js";
import {
  inWords, labelName, numberText, setting, shortName, shortenedApart, valueText, valueTitle,
} from "./wording.js";

const ENDS = ["low", "high"];
const [LETTER_PIXELS, ROW_PIXELS] = [7, 46];
const HALF_BAR = 0.27;

export function tornado({ variable, axes }, ranking, { narrow, width }) {
  const rows = ranking.axes.map((row) => ({ ...row, about: axes.find((axis) => axis.name === row.axis) }));
  const values = [ranking.value, ...rows.flatMap((row) => ENDS.map((end) => row[`value_at_${end}`]))];
  const unit = unitFor(variable, values);
  const centre = unit.of(ranking.value);
  const places = rows.map((_, n) => n);
  const change = (row, end) => unit.of(row[`value_at_${end}`]) - centre;
  // If both ends move the value the same way, one bar would hide the other.
  const sameWay = (row) => change(row, "low") * change(row, "high") > 0;
  const bars = (end, side) => ({
    type: "bar",
    orientation: "h",
    name: `At the ${end} end`,
    base: centre,
    y: places,
    x: rows.map((row) => change(row, end)),
    width: rows.map((row) => (sameWay(row) ? 1 : 2) * HALF_BAR),
    offset: rows.map((row) => (sameWay(row) ? side - 1 : -1) * HALF_BAR),
    marker: { color: COLOURS[side] },
    hoverinfo: "text",
    hovertext: rows.map((row) => hover(valueText(variable, row[`value_at_${end}`]), setting(row.about, row[end]))),
  });
  const amount = (row, place, end, side) => {
    const [own, other] = [change(row, end), change(row, ENDS[1 - side])];
    const isLeft = sameWay(row) ? own < 0 : own < other || (own === other && !side);
    return {
      text: inWords(variable, row[`value_at_${end}`], 4),
      x: centre + own,
      y: place + (sameWay(row) ? (side - 0.5) * HALF_BAR : 0),
      xanchor: isLeft ? "right" : "left",
      showarrow: false,
      font: { size: 11, color: GREY },
    };
  };
  const amounts = rows.flatMap((row, place) => ENDS.map((end, side) => amount(row, place, end, side)));
  // Above its bars, where a table's name has room even on a phone.
  const heading = (row, place) => {
    const name = shortName(row.about);
    const letters = Math.max(8, Math.floor((width / LETTER_PIXELS - name.length - 13) / 2));
    const ends = shortenedApart(ENDS.map((end) => labelName(row.about, row[end])), letters).join(" to ");
    const look = { xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false, bgcolor: "white" };
    return { text: `<b>${plain(name)}</b> ${plain(ends)}`, y: place - HALF_BAR, ...look };
  };
  // The amounts stand beyond the ends of the bars, and need room there.
  const longest = LETTER_PIXELS * Math.max(...amounts.map((each) => each.text.length));
  const share = Math.min(0.4, longest / (width - 24));
  const [least, most] = [Math.min(...values), Math.max(...values)].map(unit.of);
  const margin = ((most - least || Math.abs(most) || 1) * share) / (1 - 2 * share);
  const range = [least - margin, most + margin];
  const layout = {
    barmode: "overlay",
    xaxis: scale(valueTitle(variable), { ...unit.ticks, range, nticks: narrow ? 4 : 8, tickangle: 0 }),
    yaxis: { visible: false, fixedrange: true, range: [rows.length - 0.65, -0.75] },
    margin: { t: 12, r: 12, b: 48, l: 12 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    shapes: [{ type: "line", x0: centre, x1: centre, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1.5 } }],
    annotations: [...amounts, ...rows.map(heading)],
  };
  const notes = [...durationNotes(axes, ranking), ...ranking.notes];
  return { data: ENDS.map(bars), layout, notes, leastHeight: 90 + rows.length * ROW_PIXELS };
}

function durationNotes(axes, { rate_axis: name, duration, convexity }) {
  if (duration === null) return [];
  const more = convexity === null ? "" : ` and the convexity ${numberText(convexity, 5)}`;
  const axis = axes.find((each) => each.name === name);
  return [`In ${shortName(axis)}, the interest duration is ${numberText(duration, 5)}${more}.`];
}
