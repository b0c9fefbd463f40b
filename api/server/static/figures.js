// The statistics at the point, one to a card.

import { byId, element } from "./dom.js";
import { isError, siblings } from "./statistics.js";
import { inWords, isLarge, settings, statisticName, valueText } from "./wording.js";

const ERRORS = [["stderr", "standard error"], ["error", "estimated error"]];
// What a figure means nothing without, even where the cube has one value of it.
const LEVELS = new Map([
  ["quantile", ["probability"]],
  ["cte", ["probability"]],
  ["exceedance", ["threshold"]],
  ["portfolio_std", ["portfolio_size"]],
  ["portfolio_quantile", ["portfolio_size", "probability"]],
  ["portfolio_cte", ["portfolio_size", "probability"]],
]);

export function showFigures(view, row, change) {
  const focused = byId("figures").contains(document.activeElement) && document.activeElement.dataset.variable;
  const figures = siblings(view.cube, view.variable)
    .filter((each) => each === view.variable || !isError(view.cube, each))
    .map((variable) => figure(view, variable, row, change));
  byId("figures").replaceChildren(...figures);
  figures.find((button) => button.dataset.variable === focused)?.focus();
  byId("point").textContent = view.axes.length ? `At ${settings(view.axes, view.point)}` : "";
  const value = element("strong", {}, inWords(view.variable, row[view.variable.name]));
  byId("readout").replaceChildren(`${statisticName(view.variable)} `, value);
}

function figure(view, variable, row, change) {
  const value = row[variable.name];
  // A quantile has a probability, which the mean beside it lacks.
  const ownAxes = view.cube.axes.filter((axis) => variable.dims.includes(axis.name) && !view.axes.includes(axis));
  const ownLevels = view.cube.fixed.filter((each) => LEVELS.get(variable.statistic)?.includes(each.name));
  const point = new Map([...view.point, ...ownLevels.map((each) => [each.name, each.value])]);
  const errors = ERRORS.map(([suffix, words]) => [words, row[`${variable.name}_${suffix}`]]);
  const remarks = [
    isLarge(variable, value) && valueText(variable, value),
    settings([...ownAxes, ...ownLevels], point),
    ...errors.map(([words, error]) => error && `${words} ${inWords(variable, error, 2)}`),
  ];
  const button = element(
    "button",
    { "data-variable": variable.name, "aria-pressed": variable === view.variable, title: value ?? "no value" },
    element("span", { class: "quiet" }, statisticName(variable)),
    element("strong", {}, inWords(variable, value)),
    ...remarks.filter(Boolean).map((text) => element("span", { class: "quiet" }, text)),
  );
  button.onclick = () => change({ var: variable.name });
  return button;
}
