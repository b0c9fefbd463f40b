// The numbers behind a chart. Each cell's title has its value in full.

import { element } from "./dom.js";
import { NO_VALUE, isRate, labelText, numberText, setting, shortName, statisticName, valueText } from "./wording.js";

const MOST_ROWS = 200;
const MOST_COLUMNS = 40;

function table(headings, rows, caption) {
  return element(
    "table",
    {},
    ...(caption ? [element("caption", { class: "quiet" }, caption)] : []),
    element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)))),
    element("tbody", {}, ...rows.map(([head, ...cells]) => element("tr", {}, element("th", { scope: "row" }, head), ...cells))),
  );
}

const cell = (text, value, more) => element("td", { title: value ?? "no value", ...more }, text);

/** Up to `most` consecutive positions around `centre`. */
function around(centre, count, most) {
  const first = Math.max(0, Math.min(centre - (most >> 1), count - most));
  return Array.from({ length: Math.min(count, most) }, (_, n) => first + n);
}

export function planeTable({ variable }, { x, second, values, here }) {
  const [down, across] = [around(here.i, x.values.length, MOST_ROWS), around(here.j, values.length, MOST_COLUMNS)];
  const headings = across.map((j) => (second ? setting(second, second.values[j]) : statisticName(variable)));
  const rows = down.map((i) => [
    labelText(x, x.values[i]),
    ...across.map((j) => cell(valueText(variable, values[j][i]), values[j][i], i === here.i && j === here.j && { class: "here" })),
  ]);
  const isWhole = down.length === x.values.length && across.length === values.length;
  return table([shortName(x), ...headings], rows, isWhole ? "" : "These are the cells around the point. A download has them all.");
}

export function rankingTable({ variable, axes }, ranking) {
  const hasShares = "total" in ranking.axes[0];
  const rows = ranking.axes.map((row) => {
    const axis = axes.find((each) => each.name === row.axis);
    const value = (number) => cell(valueText(variable, number, 5), number);
    const share = (number) => cell(number === null ? NO_VALUE : `${(100 * number).toFixed(2)}%`, number);
    // A slope per 1.00 of a rate would mislead beside labels in per cent.
    const slope = row.derivative !== null && isRate(axis) ? row.derivative / 100 : row.derivative;
    const per = slope === null ? "" : isRate(axis) ? " per 1%" : axis.units === "year" ? " per year" : " per 1";
    return [
      shortName(axis),
      value(row.value_at_low),
      value(row.value_at_high),
      value(row.swing),
      cell(valueText(variable, slope, 5) + per, slope),
      cell(numberText(row.elasticity, 4), row.elasticity),
      ...(hasShares ? [share(row.first_order), share(row.total)] : []),
    ];
  });
  const headings = ["Axis", "At the low end", "At the high end", "Swing", "Slope", "Elasticity"];
  return table([...headings, ...(hasShares ? ["Sobol, first order", "Sobol, total"] : [])], rows);
}
