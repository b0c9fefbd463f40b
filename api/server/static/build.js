// The page that edits a spec, submits it and watches its job.

import { byId, setOptions, setParagraphs, showPage } from "./dom.js";
import { markError, numberLines, setSpec, specText } from "./editor.js";
import { cubePath, json } from "./service.js";
import { counted, shortened } from "./wording.js";

const POLL_MILLISECONDS = 250;
const JOB = "lifecube-job";
const SUBMITTED = "lifecube-submitted";
const DRAFT = "lifecube-draft";

let examples;
let start = { choice: "", text: "" }; // What the editor was last filled with.
let isBusy = false;

/** `from` names a cube whose spec to start from. */
export async function openBuilder(from) {
  if (!examples) {
    examples = await json("explorer/examples");
    const draft = JSON.parse(sessionStorage.getItem(DRAFT));
    if (draft) restore(draft);
    else await startFrom(examples[0].name, examples[0].text);
  }
  if (from) {
    history.replaceState(null, "", "#page=build");
    const { text } = await json(`explorer/specs/${encodeURIComponent(from)}`);
    if (mayDiscard()) await startFrom(`${from}.nc`, text);
  }
  showPage("build");
  // A reload must not lose sight of a job.
  if (!isBusy && sessionStorage.getItem(JOB)) follow(() => json(`jobs/${sessionStorage.getItem(JOB)}`));
}

export async function buildDemo() {
  history.pushState(null, "", "#page=build");
  await openBuilder();
  if (isBusy || !mayDiscard()) return;
  await startFrom(examples[0].name, examples[0].text);
  submit();
}

const mayDiscard = () => specText() === start.text || confirm("Discard your changes to the spec?");

async function startFrom(choice, text) {
  const taken = new Set((await json("cubes")).map((cube) => cube.name));
  const stem = choice.replace(/\.nc$/, "");
  let name = stem;
  for (let n = 2; taken.has(name); n++) name = `${stem}-${n}`;
  restore({ start: { choice, text }, name, text });
}

function setStart(from) {
  start = from;
  const options = examples.map(({ name, title }) => [name, shortened(`${name}: ${title}`, 90)]);
  if (!options.some(([name]) => name === start.choice)) options.unshift([start.choice, `the spec of ${start.choice}`]);
  setOptions(byId("example"), options, start.choice);
}

function restore(draft) {
  setStart(draft.start);
  byId("name").value = draft.name;
  byId("replace").checked = false;
  byId("refusal").hidden = true;
  setSpec(draft.text);
}

function submit() {
  if (isBusy) return;
  sessionStorage.setItem(SUBMITTED, specText());
  const path = cubePath(byId("name").value.trim()) + (byId("replace").checked ? "?replace=true" : "");
  follow(() => json(path, { method: "POST", headers: { "Content-Type": "application/toml" }, body: specText() }));
}

/** From `begin`, which gives a job, to its end. */
async function follow(begin) {
  if (isBusy) return;
  isBusy = byId("submit").disabled = true;
  byId("refusal").hidden = true;
  byId("job").hidden = false;
  numberLines();
  showJob({ state: "checking", warnings: [] });
  try {
    let job = await begin();
    sessionStorage.setItem(JOB, job.id);
    byId("cancel").onclick = () => json(`jobs/${job.id}`, { method: "DELETE" }).catch(showRefusal);
    for (showJob(job); ["queued", "running"].includes(job.state); showJob(job)) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
      job = await json(`jobs/${job.id}`);
    }
    if (job.state === "failed") showRefusal({ message: job.error });
    if (job.state === "done") finish(job);
  } catch (error) {
    byId("job").hidden = true;
    showRefusal(error);
  } finally {
    sessionStorage.removeItem(JOB);
    isBusy = byId("submit").disabled = false;
    byId("cancel").hidden = true;
  }
}

function showJob({ state, progress, cells, cube, warnings }) {
  const texts = {
    checking: () => "Checking the spec…",
    queued: () => "Waiting for earlier jobs…",
    running: () => `Building ${counted(cells, "value")}${progress ? `: ${Math.floor(100 * progress)}%` : "…"}`,
    done: () => `Built ${cube}, with ${counted(cells, "value")}.`,
    failed: () => "The build failed.",
    cancelled: () => "Cancelled. Nothing was changed.",
  };
  const text = texts[state]();
  if (byId("job-state").textContent !== text) byId("job-state").textContent = text;
  byId("progress").hidden = ["done", "failed", "cancelled"].includes(state);
  if (progress) byId("progress").value = progress;
  else byId("progress").removeAttribute("value");
  byId("cancel").hidden = !["queued", "running"].includes(state);
  setParagraphs(byId("job-warnings"), warnings, { class: "warning" });
}

/** Open the result, unless the user has gone on to something else. Its warnings go along. */
function finish(job) {
  // The cube now holds the spec, so only what was typed since could be lost.
  setStart({ choice: `${job.cube}.nc`, text: sessionStorage.getItem(SUBMITTED) });
  if (byId("build").hidden) return;
  history.pushState(null, "", `#${new URLSearchParams({ cube: job.cube })}`);
  dispatchEvent(new CustomEvent("built", { detail: job.warnings }));
}

function showRefusal(error) {
  const aboutName = error.key === "name" && (error.status === 409 || error.message.startsWith("name = "));
  const line = aboutName ? undefined : markError(error);
  byId("refusal-key").textContent = [error.key, line && `line ${line}`].filter(Boolean).join(", ");
  byId("refusal-text").textContent = error.message.replace("add ?replace=true", "tick the box to replace it");
  byId("refusal").hidden = false;
  if (aboutName) byId("name").focus();
}

byId("build").onsubmit = (event) => {
  event.preventDefault();
  submit();
};
byId("build").onkeydown = (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  byId("build").requestSubmit();
};
byId("example").onchange = ({ target }) => {
  const example = examples.find(({ name }) => name === target.value);
  if (example && mayDiscard()) startFrom(example.name, example.text).catch(showRefusal);
  else target.value = start.choice;
};
addEventListener("pagehide", () => {
  const draft = { start, name: byId("name").value, text: specText() };
  if (start.choice) sessionStorage.setItem(DRAFT, JSON.stringify(draft));
});
