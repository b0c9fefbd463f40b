// A slice along one or two axes, as rows of values.

import { inOrder } from "./view.js";

/** values[j][i] is at the j-th label of `second` and the i-th of `x`. Cells are placed by label, never by order. */
export function planeOf(view, rows) {
  const [x, second] = view.drawn.map((axis) => ({ ...axis, values: inOrder(axis) }));
  const places = (axis) => new Map(axis?.values.map((label, place) => [label, place]));
  const [across, down] = [places(x), places(second)];
  const values = (second?.values ?? [null]).map(() => Array(x.values.length).fill(null));
  for (const row of rows) {
    values[second ? down.get(row[second.name]) : 0][across.get(row[x.name])] = row[view.variable.name];
  }
  const here = { i: across.get(view.point.get(x.name)), j: second ? down.get(view.point.get(second.name)) : 0 };
  return { x, second, values, here };
}
