// Shows the page that the URL's fragment asks for.

import { buildDemo, openBuilder } from "./build.js";
import { byId, showProblem } from "./dom.js";
import { closeExplorer, openExplorer } from "./explore.js";

const report = (error) => showProblem(error.message);

function route(warnings = []) {
  const parameters = new URLSearchParams(location.hash.slice(1));
  showProblem("");
  if (parameters.get("page") !== "build") return openExplorer(parameters, warnings.join(" ")).catch(report);
  closeExplorer();
  document.title = "Build a cube · lifecube";
  return openBuilder(parameters.get("from")).catch(report);
}

byId("build-demo").onclick = () => {
  closeExplorer();
  buildDemo().catch(report);
};
addEventListener("hashchange", () => route());
addEventListener("built", (event) => route(event.detail));
route();
