// Fetches a view's numbers and shows them. Captions are set with the numbers, so the two always belong together.

import { draw, heatmap, lines, tornado } from "./charts.js";
import { byId, element, setParagraphs } from "./dom.js";
import { planeOf } from "./plane.js";
import { Refusal, queryPath, versioned } from "./service.js";
import { planeTable, rankingTable } from "./tables.js";
import { contractOf } from "./view.js";
import { capitalised, counted, labelText, numberText, settings, spaced, statisticName, valueText } from "./wording.js";

// Sobol indices read every cell, which on a larger variable would make the sliders lag.
const MOST_SOBOL_CELLS = 2e6;
const NARROW_PIXELS = 560;

const at = (view, axes) => axes.map((axis) => [axis.name, view.point.get(axis.name)]);
const heldAxes = (view) => view.axes.filter((axis) => !view.drawn.includes(axis));
const siblings = ({ cube, variable }) => cube.variables.filter((each) => contractOf(each) === contractOf(variable));

/** The axes of all the contract's statistics, since a covariance has one more than a mean. */
const pointAxes = (view) =>
  view.cube.axes.filter((axis) => siblings(view).some((each) => each.dims.includes(axis.name)));

/** Where the chart's own numbers are. */
export function dataPath(view, format) {
  const options = { var: view.variable.name, format };
  if (view.kind !== "tornado") return queryPath(view.cube.name, "slice", at(view, heldAxes(view)), options);
  if (view.axes.reduce((cells, axis) => cells * axis.values.length, 1) > MOST_SOBOL_CELLS) options.sobol = false;
  return queryPath(view.cube.name, "sensitivity", at(view, view.axes), options);
}

/** A chart that is refused, as a tornado is at a point without a value, leaves the rest of the page in use. */
export async function fetchResults(view) {
  const names = siblings(view).map((each) => each.name).join(",");
  const [point, chart] = await Promise.all([
    versioned(queryPath(view.cube.name, "slice", at(view, pointAxes(view)), { var: names })),
    versioned(dataPath(view, "json")).catch((error) => {
      if (error instanceof Refusal && error.status === 422) return { refusal: error.message };
      throw error;
    }),
  ]);
  const isCurrent = [point, chart].every((each) => each.refusal || each.version === view.cube.version);
  return { row: point.data[0], chart, isCurrent };
}

export async function showResults(view, { row, chart }, change) {
  const { cube, variable } = view;
  document.title = `${cube.title || cube.name} · lifecube`;
  byId("title").textContent = cube.title || cube.name;
  const contract = capitalised(spaced(variable.contract_type ?? ""));
  byId("subtitle").textContent = [contract, variable.method, `${counted(cube.cells, "value")} in ${cube.name}.nc`]
    .filter(Boolean)
    .join(" · ");
  showFigures(view, row, change);
  showBasis(view);
  await showChart(view, chart, change);
}

function showFigures(view, row, change) {
  const focused = byId("figures").contains(document.activeElement) && document.activeElement.dataset.variable;
  const figures = siblings(view)
    .filter((each) => each === view.variable || !each.statistic?.endsWith("_stderr"))
    .map((variable) => {
      const [value, error] = [row[variable.name], row[`${variable.name}_stderr`]];
      const button = element(
        "button",
        { "data-variable": variable.name, "aria-pressed": variable === view.variable, title: value ?? "no value" },
        element("span", { class: "quiet" }, statisticName(variable)),
        element("strong", {}, valueText(variable, value)),
        ...(error ? [element("span", { class: "quiet" }, `standard error ${valueText(variable, error, 2)}`)] : []),
      );
      button.onclick = () => change({ var: variable.name });
      return button;
    });
  byId("figures").replaceChildren(...figures);
  figures.find((button) => button.dataset.variable === focused)?.focus();
  byId("point").textContent = pointAxes(view).length ? `At ${settings(pointAxes(view), view.point)}` : "";
}

function showBasis({ cube, variable }) {
  const others = cube.variables.map(contractOf).filter((name) => name && name !== variable.contract);
  const entries = cube.fixed
    .filter((each) => !others.some((name) => each.long_name?.startsWith(`${name}: `)))
    .map((each) => {
      const source = cube.sources.find(({ label, name }) => label === each.value && name !== label);
      const meaning = (each.long_name ?? spaced(each.name)).replace(`${variable.contract}: `, "");
      return element(
        "div",
        {},
        element("dt", {}, capitalised(meaning) + (each.symbol ? `, ${each.symbol}` : "")),
        element("dd", {}, labelText(each, each.value) + (source ? ` (${source.name})` : "")),
      );
    });
  byId("basis").replaceChildren(...entries);
  const remarks = cube.sources.filter((source) => source.note).map((source) => `${source.label}: ${source.note}`);
  setParagraphs(byId("cube-notes"), [...cube.notes, ...remarks]);
  byId("edit-spec").href = `#${new URLSearchParams({ page: "build", from: cube.name })}`;
}

async function showChart(view, { data, refusal }, change) {
  const { kind, variable } = view;
  const place = byId("chart");
  byId("picture").hidden = !kind;
  byId("tabulation").hidden = place.hidden = Boolean(refusal);
  byId("chart-title").textContent = capitalised(variable.long_name ?? variable.name);
  const held = settings(heldAxes(view), view.point);
  byId("held").textContent = held && `${kind === "tornado" ? "One axis at a time, from" : "With"} ${held}`;
  for (const button of document.querySelectorAll("[data-format]")) {
    button.hidden = kind === "tornado" && !["csv", "json"].includes(button.dataset.format);
  }
  if (!kind || refusal) {
    byId("numbers").replaceChildren();
    setParagraphs(byId("chart-notes"), refusal ? [refusal] : [], { class: "warning" });
    return;
  }
  const shape = kind === "tornado" ? data : planeOf(view, data);
  const figure = { lines, heatmap, tornado }[kind](view, shape, place.clientWidth < NARROW_PIXELS);
  const inTheta = kind === "tornado" && data.duration !== null && data.convexity !== null
    ? [`In θ, the duration is ${numberText(data.duration, 5)} and the convexity ${numberText(data.convexity, 5)}.`]
    : [];
  setParagraphs(byId("chart-notes"), [...inTheta, ...figure.notes]);
  showTable((kind === "tornado" ? rankingTable : planeTable)(view, shape));
  await draw(place, figure, (i, j) => {
    const { x, second } = shape;
    change({ [`at.${x.name}`]: x.values[i], ...(second && { [`at.${second.name}`]: second.values[j] }) });
  });
}

/** With the point's cell in sight. The page itself must not move. */
function showTable(table) {
  const frame = byId("numbers");
  frame.replaceChildren(table);
  const here = table.querySelector(".here");
  frame.scrollTop = here ? here.offsetTop - frame.clientHeight / 2 : 0;
  // By whole columns, since a number that has lost its first digits reads as another.
  const [head, ...cells] = here?.parentElement.children ?? [];
  const room = frame.clientWidth - head?.offsetWidth;
  const first = cells.find((cell) => here.offsetLeft + here.offsetWidth - cell.offsetLeft <= room + 1);
  const offset = first ? first.offsetLeft - head.offsetWidth : 0;
  const spare = offset + frame.clientWidth - table.offsetWidth;
  table.style.borderRight = offset > 0 && spare > 0 ? `${spare}px solid transparent` : "";
  frame.scrollLeft = offset;
}
