// Talks to the service, and asks for its token when it wants one.

import { byId } from "./dom.js";

const TOKEN = "lifecube-token";
// An axis with one of these names would be taken for the option.
const OPTIONS = ["var", "format", "nearest", "interpolate", "sobol", "hold", "rows", "columns", "token"];

export class Refusal extends Error {
  constructor(message, status, key) {
    super(message);
    Object.assign(this, { status, key });
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const cubePath = (name) => `cubes/${encodeURIComponent(name)}`;

export function queryPath(name, route, selection, options) {
  const pairs = [...selection].map(([axis, label]) => [OPTIONS.includes(axis) ? `at.${axis}` : axis, label]);
  const given = Object.entries(options).flatMap(([key, values]) => [values].flat().map((value) => [key, value]));
  return `${cubePath(name)}/${route}?${new URLSearchParams([...pairs, ...given])}`;
}

export async function request(path, options = {}) {
  const headers = { ...options.headers };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN)}`;
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Refusal("The service does not answer. Is lifecube serve still running?");
  });
  if (reply.status === 401) {
    await signIn();
    return request(path, options);
  }
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({ detail: `The service answered ${reply.status}.` }));
  throw new Refusal(problem.detail, reply.status, problem.key);
}

export const json = async (path, options) => (await request(path, options)).json();

/** With the version of the cube that the data came from. */
export async function versioned(path) {
  const reply = await request(path);
  // A proxy that compresses some replies marks their tags as weak.
  return { data: await reply.json(), version: reply.headers.get("ETag")?.replace(/^W\//, "") };
}

let signingIn;

function signIn() {
  signingIn ??= new Promise((resolve) => {
    const form = byId("sign-in");
    const covered = [...document.querySelectorAll("main > :not([hidden])")];
    for (const each of covered) each.hidden = true;
    form.hidden = false;
    byId("wrong-token").hidden = !hasToken();
    byId("token").select();
    form.onsubmit = (event) => {
      event.preventDefault();
      // No token has other characters, and a header could not carry them.
      sessionStorage.setItem(TOKEN, byId("token").value.trim().replace(/[^!-~]/g, "?"));
      form.hidden = true;
      for (const each of covered) each.hidden = false;
      signingIn = undefined;
      resolve();
    };
  });
  return signingIn;
}
