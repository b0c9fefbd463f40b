// The numbers behind a chart. Each cell's title has its value in full.

import { element } from "./dom.js";
import { NO_VALUE, isRate, labelName, numberText, setting, shortName, statisticName, valueText } from "./wording.js";

const MOST_ROWS = 200;
const MOST_COLUMNS = 40;

function table(headings, rows, caption) {
  const line = ([head, ...cells]) => element("tr", {}, element("th", { scope: "row" }, head), ...cells);
  return element(
    "table",
    {},
    ...(caption ? [element("caption", { class: "quiet" }, caption)] : []),
    element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)))),
    element("tbody", {}, ...rows.map(line)),
  );
}

const cell = (text, value, more) => element("td", { title: value ?? "no value", ...more }, text);

/** Up to `most` consecutive positions around `here`. */
function around({ here, count }, most) {
  const first = Math.max(0, Math.min(here - (most >> 1), count - most));
  return Array.from({ length: Math.min(count, most) }, (_, n) => first + n);
}

/** One number of decimals for all, so that the points line up, unless that would leave the smallest too few digits. */
function commonFormat(variable, values) {
  const scale = isRate(variable) ? 100 : 1;
  // A loss of 0 may be left as 1e-12 by rounding, which must not set the format of the rest.
  const noise = variable.statistic === "mean" ? 1e-14 * Math.max(...values.map(Math.abs)) : 0;
  const sizes = values
    .filter((value) => Math.abs(value) > noise)
    .map((value) => Math.floor(Math.log10(Math.abs(value * scale))));
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (!sizes.length || most - least > 3 || least < -5 || most > 14) return (value) => valueText(variable, value);
  const decimals = Math.max(0, 6 - most);
  const places = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const format = new Intl.NumberFormat("en", { ...places, signDisplay: "negative" });
  return (value) => (value === null ? NO_VALUE : format.format(value * scale) + (isRate(variable) ? "%" : ""));
}

/** A heat map's table has the map's rows and columns. That of lines has a column for each line. */
export function planeTable({ variable, kind }, { x, second, values, here }) {
  const alongX = { axis: x, here: here.i, count: x.values.length };
  const alongSecond = { axis: second, here: here.j, count: values.length };
  const [down, across] = kind === "heatmap" ? [alongSecond, alongX] : [alongX, alongSecond];
  const valueAt = (row, column) => (kind === "heatmap" ? values[row][column] : values[column][row]);
  const [rows, columns] = [around(down, MOST_ROWS), around(across, MOST_COLUMNS)];
  const text = commonFormat(variable, rows.flatMap((row) => columns.map((column) => valueAt(row, column))));
  const heading = (column) => (second ? setting(across.axis, across.axis.values[column]) : statisticName(variable));
  const body = rows.map((row) => [
    labelName(down.axis, down.axis.values[row]),
    ...columns.map((column) => {
      const isHere = row === down.here && column === across.here;
      return cell(text(valueAt(row, column)), valueAt(row, column), isHere && { class: "here" });
    }),
  ]);
  const isWhole = rows.length === down.count && columns.length === across.count;
  const caption = isWhole ? "" : "These are the cells around the point. A download has them all.";
  return table([shortName(down.axis), ...columns.map(heading)], body, caption);
}

export function rankingTable({ variable, axes }, ranking) {
  const hasShares = "total" in ranking.axes[0];
  const rows = ranking.axes.map((row) => {
    const axis = axes.find((each) => each.name === row.axis);
    const value = (number) => cell(valueText(variable, number, 5), number);
    const share = (number) => cell(number === null ? NO_VALUE : `${(100 * number).toFixed(2)}%`, number);
    // A slope per 1.00 of a rate would mislead beside labels in per cent.
    const slope = row.derivative !== null && isRate(axis) ? row.derivative / 100 : row.derivative;
    const per = slope === null ? "" : isRate(axis) ? " per 1%" : axis.units === "year" ? " per year" : " per unit";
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
  const headings = ["Axis", "At low", "At high", "Swing", "Slope", "Elasticity"];
  return table([...headings, ...(hasShares ? ["Sobol first", "Sobol total"] : [])], rows);
}
