// A fan of quantiles around the point's line.

import { GREY, hover, plain } from "./scales.js";
import { labelText, setting, valueText } from "./wording.js";

/** For each probability in rising order, its quantiles along the x axis. */
export function fanOf({ cube, fan, variable }, x, rows) {
  const axis = [...cube.axes, ...cube.fixed].find((each) => each.name === "probability");
  const places = new Map(x.values.map((label, place) => [label, place]));
  const levels = [...(axis.values ?? [axis.value])].sort((a, b) => a - b);
  const curves = levels.map((level) => ({ level, values: Array(x.values.length).fill(null) }));
  for (const row of rows) {
    curves[levels.indexOf(row.probability ?? axis.value)].values[places.get(row[x.name])] = row[fan.name];
  }
  return { axis, curves, variable: fan, aroundMean: variable.statistic === "mean" };
}

/** `line` is the trace that the fan goes around, and `unit` that of its values. */
export function fanTraces({ axis, curves, variable, aroundMean }, x, line, unit) {
  const colour = line.line.color;
  const isJoined = line.mode !== "markers";
  const edges = curves.map(({ level, values }) => ({
    x: line.x,
    y: values.map(unit.of),
    name: plain(`${labelText(axis, level)} quantile`),
    mode: isJoined ? "lines" : "markers",
    line: { color: colour, width: 1, dash: "dot" },
    marker: { color: colour, symbol: "line-ew-open", size: 22 },
    showlegend: false,
    hoverinfo: "text",
    text: values.map((value, i) => hover(valueText(variable, value), setting(axis, level), setting(x, x.values[i]))),
  }));
  const bounds = curves.map(({ level }, n) => ({ level, y: edges[n].y }));
  // Quantiles on one side of the median alone are shaded from the mean.
  if (aroundMean && bounds[0].level > 0.5) bounds.unshift({ level: 0.5, y: line.y });
  if (aroundMean && bounds.at(-1).level < 0.5) bounds.push({ level: 0.5, y: line.y });
  const shades = bounds.slice(1).flatMap((upper, n) => {
    const opacity = 0.34 - 0.5 * Math.abs((bounds[n].level + upper.level) / 2 - 0.5);
    return runs(bounds[n].y, upper.y).map((run) => ({
      x: [...run, ...run.toReversed()].map((i) => line.x[i]),
      y: [...run.map((i) => bounds[n].y[i]), ...run.toReversed().map((i) => upper.y[i])],
      mode: "none",
      fill: "toself",
      fillcolor: colour,
      opacity,
      showlegend: false,
      hoverinfo: "skip",
    }));
  });
  return [...(isJoined ? shades : []), ...edges];
}

/** Each probability at the end of its curve, or at the start if the fan closes. None covers that of a higher one. */
export function fanLabels({ axis, curves }, across, unit, leastGap) {
  const whole = [...across.keys()].filter((i) => curves.every(({ values }) => values[i] !== null));
  const width = (i) => curves.at(-1).values[i] - curves[0].values[i];
  const closes = width(whole.at(-1)) < width(whole[0]) / 2;
  const at = whole.at(closes ? 0 : -1);
  const side = closes ? { xanchor: "right", xshift: -6 } : { xanchor: "left", xshift: 6 };
  const labels = [];
  for (const { level, values } of whole.length ? curves.toReversed() : []) {
    const y = unit.of(values[at]);
    if (labels.some((label) => Math.abs(label.y - y) < leastGap)) continue;
    const font = { size: 11, color: GREY };
    labels.push({ text: labelText(axis, level), x: across[at], y, ...side, showarrow: false, font });
  }
  return labels;
}

/** The stretches of positions at which both curves have a value. */
function runs(lower, upper) {
  const found = [[]];
  lower.forEach((value, i) => (value === null || upper[i] === null ? found.push([]) : found.at(-1).push(i)));
  return found.filter((run) => run.length > 1);
}
