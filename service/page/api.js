// Calls the service, and asks for a key when it wants one.

import { byId } from "./dom.js";

export class Problem extends Error {
  constructor({ detail, errors = [], status = 0 }) {
    super(detail);
    Object.assign(this, { errors, status });
  }
}

let asking = null; // calls that are refused together share one dialog

function askForKey() {
  const dialog = byId("key");
  asking ??= new Promise((resolve) => {
    if (sessionStorage.apiKey) byId("key-note").textContent = "That key was refused. Try another.";
    dialog.onclose = () => {
      sessionStorage.apiKey = byId("key-text").validity.valid ? byId("key-text").value.trim() : "";
      byId("key-text").value = "";
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

export const usesKey = () => Boolean(sessionStorage.apiKey);

export async function call(path, options = {}) {
  for (;;) {
    const headers = usesKey() ? { Authorization: `Bearer ${sessionStorage.apiKey}` } : {};
    const response = await fetch(path, { ...options, headers }).catch(() => {
      throw new Problem({ detail: "The service does not answer. Is it still running?" });
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const fallback = { detail: response.statusText, status: response.status };
      throw new Problem(await response.json().catch(() => fallback));
    }
    await askForKey();
  }
}

export const json = async (path, options) => (await call(path, options)).json();

export function submit(analysis, { table, ...rest }) {
  let body = JSON.stringify({ table, ...rest });
  if (table?.file) {
    body = new FormData();
    body.set("table", table.file);
    body.set("sheet", table.sheet);
    body.set("request", JSON.stringify(rest));
  }
  return json(`/v1/analyses/${analysis}`, { method: "POST", body });
}
