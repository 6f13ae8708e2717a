// Ties the page together. The address's #job=… says which job is shown, so it can be shared.

import { json, submit } from "./api.js";
import { button, byId, element } from "./dom.js";
import { buildForm, clearErrors, showErrors } from "./form.js";
import { outcomeOf } from "./outcome.js";

const POLL_MS = 250;
const [form, chooser] = [byId("request"), byId("analysis")];
let catalogue, fields;
let inForm; // the job whose request the form holds

async function loadCatalogue() {
  const { analyses } = await json("/v1/analyses");
  const [{ circuits }, openapi, figures] = await Promise.all(
    ["/v1/circuits", "/openapi.json", "/page/figures.json"].map((path) => json(path)),
  );
  for (const circuit of circuits) circuit.document = await json(`/v1/circuits/${circuit.name}`);
  return {
    analyses,
    openapi,
    figures,
    circuits: Object.fromEntries(circuits.map((c) => [c.name, c])),
  };
}

function showForm(name, request) {
  const analysis = catalogue.analyses.find((entry) => entry.name === name);
  const needsExample = ["sweep", "bifurcation", "fit"].includes(name);
  chooser.value = name;
  byId("about").textContent = analysis.description;
  clearErrors(form);
  fields = buildForm(catalogue, name, request ?? (needsExample ? analysis.example : {}));
  byId("fields").replaceChildren(fields.node);
}

async function run(read) {
  clearErrors(form);
  try {
    inForm = (await submit(chooser.value, read())).id;
    location.hash = `job=${inForm}`;
  } catch (error) {
    showErrors(
      form,
      error.errors?.length ? error.errors : [{ pointer: "", detail: error.message }],
    );
  }
}

async function showHistory() {
  const { jobs } = await json("/v1/jobs?limit=12");
  const items = jobs.map(({ id, analysis, request, status, created }) => {
    const link = element(
      "a",
      { href: `#job=${id}` },
      analysis,
      request.label && `: ${request.label}`,
    );
    return element("li", {}, link, ` ${status}, ${new Date(created).toLocaleString()}`);
  });
  byId("history").replaceChildren(...(items.length ? items : [element("li", {}, "None yet.")]));
}

/** Follows the job in the address until it ends, or the address changes. */
async function follow() {
  const { hash } = location;
  const id = new URLSearchParams(hash.slice(1)).get("job");
  const [status, outcome] = [byId("status"), byId("outcome")];
  outcome.replaceChildren();
  byId("running").hidden = true;
  if (!id) return;
  const path = `/v1/jobs/${encodeURIComponent(id)}`;
  byId("cancel").onclick = () => json(`${path}/cancel`, { method: "POST" });
  byId("answer").focus();
  let job;
  while (!job?.finished) {
    if (job !== undefined) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    const answer = await json(path).catch((error) => error);
    if (location.hash !== hash) return;
    if (answer instanceof Error) {
      [status.textContent, job] = [answer.message, job ?? null];
      if (answer.status === 404) return;
      continue;
    }
    // A request that was refused on the queue may have any shape, so it fills no form.
    if (id !== inForm && (answer.started || !answer.error)) {
      showForm(answer.analysis, answer.request);
      inForm = id;
    }
    job = answer;
    status.textContent = `${job.analysis}: ${job.status}`;
    byId("running").hidden = Boolean(job.finished);
    byId("running").querySelector("progress").value = job.progress;
  }
  showHistory();
  const failure = element("p", { className: "error" }, job.error?.detail);
  const shown = job.status === "succeeded" ? await outcomeOf(job) : failure;
  if (location.hash === hash) outcome.replaceChildren(shown);
}

function figureButton({ panel, title, analysis, request }) {
  const label = [element("b", {}, panel.split("-")[0]), ` ${title}`];
  return button(label, () => {
    showForm(analysis, { ...request, label: title });
    run(() => ({ ...request, label: title }));
  });
}

addEventListener(
  "unhandledrejection",
  ({ reason }) => (byId("trouble").textContent = reason.message),
);
loadCatalogue().then((loaded) => {
  catalogue = loaded;
  chooser.append(...catalogue.analyses.map(({ name }) => new Option(name)));
  byId("figures").append(...catalogue.figures.map(figureButton));
  chooser.onchange = () => showForm(chooser.value);
  form.onsubmit = (event) => {
    event.preventDefault();
    run(() => fields.read(""));
  };
  addEventListener("hashchange", follow);
  showForm(catalogue.analyses[0].name);
  return Promise.all([follow(), showHistory()]);
});
