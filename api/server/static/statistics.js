// How a cube's variables belong together.

const ERROR = /_(stderr|error)$/;
const FANS = new Map([["mean", "quantile"], ["quantile", "quantile"], ["portfolio_quantile", "portfolio_quantile"]]);

export const contractOf = (variable) => variable.contract ?? "";
export const siblings = (cube, variable) => cube.variables.filter((each) => contractOf(each) === contractOf(variable));

export const isError = (cube, { name }) =>
  ERROR.test(name) && cube.variables.some((each) => each.name === name.replace(ERROR, ""));

/** The quantiles that can be drawn around the variable, if the cube has any. */
export function quantilesOf(cube, variable) {
  return siblings(cube, variable).find((each) => each.statistic && each.statistic === FANS.get(variable.statistic));
}
