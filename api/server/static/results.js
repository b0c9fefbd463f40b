// Fetches a view's numbers and shows them. Captions are set with the numbers, so the two always belong together.

import { showBasis } from "./basis.js";
import { draw, heatmap, lines } from "./charts.js";
import { byId, setParagraphs, showProblem } from "./dom.js";
import { fanOf } from "./fan.js";
import { showFigures } from "./figures.js";
import { planeOf } from "./plane.js";
import { saveChart } from "./saving.js";
import { Refusal, queryPath, versioned } from "./service.js";
import { siblings } from "./statistics.js";
import { planeTable, rankingTable } from "./tables.js";
import { tornado } from "./tornado.js";
import { capitalised, counted, settings, spaced } from "./wording.js";

// Sobol indices read every cell, which on a larger variable would make the sliders lag.
const MOST_SOBOL_CELLS = 2e6;
const NARROW_PIXELS = 560;
const SAVED_SIZE = { narrow: false, width: 950 };

const at = (view, axes) => axes.map((axis) => [axis.name, view.point.get(axis.name)]);
const undrawnAxes = (view) => view.axes.filter((axis) => !view.drawn.includes(axis));

/** Where the chart's own numbers are. With `twoWay` they are laid out as in the page's table. */
export function dataPath(view, format, twoWay = false) {
  const options = { var: view.variable.name, format };
  if (view.kind === "tornado") {
    const ranked = view.axes.filter((axis) => !view.held.includes(axis));
    if (ranked.reduce((cells, axis) => cells * axis.values.length, 1) > MOST_SOBOL_CELLS) options.sobol = false;
    options.hold = view.held.map((axis) => axis.name);
    return queryPath(view.cube.name, "sensitivity", at(view, view.axes), options);
  }
  if (twoWay && view.drawn.length === 2) {
    const [rows, columns] = view.kind === "heatmap" ? view.drawn.toReversed() : view.drawn;
    Object.assign(options, { rows: rows.name, columns: columns.name });
  }
  return queryPath(view.cube.name, "slice", at(view, undrawnAxes(view)), options);
}

/** All the contract's statistics, each on its own axes: a covariance has one more than a mean. */
function pointPath(view) {
  const variables = siblings(view.cube, view.variable);
  const axes = view.cube.axes.filter((axis) => variables.some((each) => each.dims.includes(axis.name)));
  return queryPath(view.cube.name, "slice", at(view, axes), { var: variables.map((each) => each.name) });
}

function fanPath(view) {
  const free = [view.roles.x.name, "probability"];
  const axes = view.cube.axes.filter((axis) => view.fan.dims.includes(axis.name) && !free.includes(axis.name));
  return queryPath(view.cube.name, "slice", at(view, axes), { var: view.fan.name });
}

/** A chart that is refused, as a tornado is at a point without a value, leaves the rest of the page in use. */
export async function fetchResults(view) {
  const [point, chart, fan] = await Promise.all([
    versioned(pointPath(view)),
    versioned(dataPath(view, "json")).catch((error) => {
      if (error instanceof Refusal && error.status === 422) return { refusal: error.message };
      throw error;
    }),
    view.fan && versioned(fanPath(view)),
  ]);
  const isCurrent = [point, chart, fan].every((each) => !each || each.refusal || each.version === view.cube.version);
  return { row: point.data[0], chart: { ...chart, quantiles: fan?.data }, isCurrent };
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

async function showChart(view, { data, quantiles, refusal }, change) {
  const { kind, variable } = view;
  const place = byId("chart");
  byId("picture").hidden = !kind;
  byId("tabulation").hidden = byId("save-chart").hidden = place.hidden = Boolean(refusal);
  byId("chart-title").textContent = capitalised(variable.long_name ?? variable.name);
  const held = settings(undrawnAxes(view), view.point);
  byId("held").textContent = held && `${kind === "tornado" ? "One axis at a time, from" : "With"} ${held}`;
  for (const button of document.querySelectorAll("[data-format]")) {
    button.hidden = kind === "tornado" && button.dataset.format === "netcdf";
  }
  byId("two-way-csv").hidden = view.drawn.length < 2;
  if (!kind || refusal) {
    byId("numbers").replaceChildren();
    setParagraphs(byId("chart-notes"), refusal ? [refusal] : [], { class: "warning" });
    return;
  }
  const shape = kind === "tornado" ? data : planeOf(view, data);
  if (quantiles) shape.fan = fanOf(view, shape.x, quantiles);
  const figureAt = (size) => ({ lines, heatmap, tornado })[kind](view, shape, size);
  const figure = figureAt({ narrow: place.clientWidth < NARROW_PIXELS, width: place.clientWidth });
  setParagraphs(byId("chart-notes"), figure.notes);
  showTable((kind === "tornado" ? rankingTable : planeTable)(view, shape));
  for (const button of document.querySelectorAll("[data-image]")) {
    const save = () => saveChart(view, figureAt(SAVED_SIZE), button.dataset.image);
    button.onclick = () => save().catch((error) => showProblem(`The chart could not be saved: ${error.message}`));
  }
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
