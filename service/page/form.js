// The form for one analysis: its circuit, that circuit's parameters, and the request's fields.

import { element } from "./dom.js";
import { choice, fromSchema, labelled, readAll, textBox, widget } from "./widgets.js";

const OWN = "my own document";
const FINE_PRINT = [
  "dt",
  "method",
  "seed",
  "noise",
  "points",
  "keep",
  "final",
  "decimal",
  "input",
  "promoter",
  "label",
];

function requestSchema(catalogue, analysis) {
  const body = catalogue.openapi.paths[`/v1/analyses/${analysis}`].post.requestBody;
  const name = body.content["application/json"].schema.$ref.split("/").pop();
  return catalogue.openapi.components.schemas[name];
}

function namesIn(circuit, parameters) {
  const [genes, promoters] = [circuit.genes, circuit.promoters].map((part) =>
    Object.keys(part ?? {}),
  );
  const [inputs, variables] = [[circuit.inputs ?? []].flat(), [...genes, ...promoters]];
  return {
    ...{
      initial: variables,
      starts: variables,
      methylation: promoters,
      promoter: promoters,
      genes,
    },
    ...{ inputs, input: inputs, parameters, grid: parameters, free: parameters },
    vary: [...parameters, ...inputs, ...promoters],
  };
}

function parameterBoxes(usual, given, meanings) {
  const boxes = Object.fromEntries(
    Object.entries(usual).map(([name, number]) => {
      const value = given[name] === number ? undefined : given[name];
      return [name, textBox(name, "number", { value, usual: number, help: meanings[name] ?? "" })];
    }),
  );
  const node = element(
    "details",
    { open: Object.keys(usual).some((name) => name in given && given[name] !== usual[name]) },
    element("summary", {}, "Parameters of the circuit"),
    element(
      "div",
      { className: "pairs" },
      Object.values(boxes).map((box) => box.node),
    ),
  );
  return widget(node, (pointer) => {
    const found = readAll(boxes, pointer);
    return Object.keys(found).length ? found : undefined;
  });
}

function tableBox(given) {
  const file = element("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const sheet = textBox("sheet", "text", { help: "For a workbook with several." });
  const rows = Array.isArray(given);
  const text = element("textarea", {
    rows: 5,
    value: rows ? JSON.stringify(given) : (given ?? ""),
  });
  const node = element(
    "div",
    {},
    labelled("table file", file, "CSV or xlsx, with a column of doses and one of responses."),
    sheet.node,
    labelled("or paste the table", text, "Used when no file is chosen."),
  );
  return widget(node, () => {
    if (file.files.length) return { file: file.files[0], sheet: sheet.read("/sheet") ?? "" };
    return rows && text.value === JSON.stringify(given) ? given : text.value;
  });
}

/** A widget that swaps its contents whenever `rebuild` is called. */
function replaceable(make) {
  const node = element("div");
  let inner;
  const rebuild = (...given) => node.replaceChildren((inner = make(...given)).node);
  return { node, rebuild, read: (pointer) => inner.read(pointer) };
}

function circuitForm(catalogue, analysis, given, extras) {
  const {
    circuit: circuitSchema,
    parameters: _,
    ...properties
  } = requestSchema(catalogue, analysis).properties;
  const start = given.circuit ?? circuitSchema.default;
  const select = choice(
    [...Object.keys(catalogue.circuits), OWN],
    typeof start === "string" ? start : OWN,
  );
  const picker = labelled("Circuit", select, "");
  const text = element("textarea", { rows: 12, spellcheck: false });
  const pasted = labelled(
    "Circuit document",
    text,
    "JSON. Edit this one, or paste your own over it.",
  );
  let circuit = typeof start === "string" ? catalogue.circuits[start].document : start;

  const table = properties.table && tableBox(given.table); // outlives a change of circuit
  const fields = replaceable((values) => {
    const preset = catalogue.circuits[select.value];
    const usual = { ...(analysis === "fit" && { scale: 1, offset: 0 }), ...circuit.parameters };
    const context = {
      schemas: catalogue.openapi.components.schemas,
      names: namesIn(circuit, Object.keys(usual)),
    };
    const widgets = {
      parameters: parameterBoxes(usual, values.parameters ?? {}, preset?.meanings ?? {}),
    };
    if (table) widgets.table = table;
    for (const [name, schema] of Object.entries(properties)) {
      const stillness = name === "along" && (values.methylation || values.along === null);
      const fallback = stillness ? null : preset?.defaults[analysis]?.[name];
      const value = values[name] ?? (fallback?.constructor === Object ? fallback : undefined);
      widgets[name] ??= fromSchema(name, schema, value, context, fallback ?? schema.default);
    }
    const nodes = (fine) =>
      Object.keys(widgets)
        .filter((name) => FINE_PRINT.includes(name) === fine)
        .map((name) => widgets[name].node);
    const more = element("details", {}, element("summary", {}, "More settings"), nodes(true));
    picker.querySelector("small").textContent = preset?.description ?? "";
    pasted.hidden = Boolean(preset);
    extras?.(context);
    return {
      node: element("div", {}, nodes(false), more),
      read: (pointer) => readAll(widgets, pointer),
    };
  });

  select.onchange = () => {
    circuit = catalogue.circuits[select.value]?.document ?? circuit;
    text.value = JSON.stringify(circuit, null, 2);
    fields.rebuild({});
  };
  text.value = JSON.stringify(circuit, null, 2);
  text.oninput = () => {
    const outline = (document) => JSON.stringify([document.parameters, namesIn(document, [])]);
    try {
      const [before, kept] = [outline(circuit), fields.read("")];
      circuit = { ...JSON.parse(text.value) };
      if (outline(circuit) !== before) fields.rebuild(kept);
    } catch {
      // Half-typed; `read` reports it.
    }
  };
  fields.rebuild(given);

  return {
    node: element("div", {}, picker, pasted, fields.node),
    read(pointer) {
      const own = select.value === OWN;
      (own ? pasted : picker).dataset.pointer = `${pointer}/circuit`;
      let chosen = select.value;
      try {
        if (own) chosen = JSON.parse(text.value);
      } catch (error) {
        throw {
          errors: [{ pointer: `${pointer}/circuit`, detail: `This is not JSON: ${error.message}` }],
        };
      }
      return { circuit: chosen, ...fields.read(pointer) };
    },
  };
}

function sweepForm(catalogue, given) {
  const { properties } = requestSchema(catalogue, "sweep");
  const names = catalogue.analyses.map(({ name }) => name).filter((name) => name !== "sweep");
  const select = choice(names, given.analysis);
  const own = replaceable((context, values) => {
    const widgets = Object.fromEntries(
      ["grid", "results", "plot"].map((name) => [
        name,
        fromSchema(name, properties[name], values[name], context),
      ]),
    );
    return {
      node: element(
        "div",
        {},
        Object.values(widgets).map((w) => w.node),
      ),
      read: (pointer) => readAll(widgets, pointer),
    };
  });
  // The grid keeps what was typed, and offers the names of the new circuit's parameters.
  const renew = (context) => own.rebuild(context, own.node.firstChild ? own.read("") : given);
  const inner = replaceable((values) => circuitForm(catalogue, select.value, values, renew));
  select.onchange = () => inner.rebuild({});
  inner.rebuild(given.request ?? {});
  return {
    node: element(
      "div",
      {},
      labelled("Analysis to sweep", select, properties.analysis.description),
      own.node,
      inner.node,
    ),
    read() {
      const request = inner.read("/request");
      if (request.table?.file) {
        throw { errors: [{ pointer: "/request/table", detail: "In a sweep, paste the table." }] };
      }
      return { analysis: select.value, ...own.read(""), request };
    },
  };
}

export const buildForm = (catalogue, analysis, given) =>
  analysis === "sweep" ? sweepForm(catalogue, given) : circuitForm(catalogue, analysis, given);

export function clearErrors(form) {
  for (const note of form.querySelectorAll(".error")) note.remove();
  for (const control of form.querySelectorAll("[aria-invalid]"))
    control.removeAttribute("aria-invalid");
}

/** Puts each fault at the field whose pointer fits best, and moves the focus to the first. */
export function showErrors(form, faults) {
  const fields = [...form.querySelectorAll("[data-pointer]")].filter(
    (node) => !node.closest("[hidden]"),
  );
  fields.sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  faults.toReversed().forEach(({ pointer, detail }, index) => {
    const field = fields.find((node) => `${pointer}/`.startsWith(`${node.dataset.pointer}/`));
    const rest = pointer.slice(field?.dataset.pointer.length ?? 0);
    const text = (rest ? `${rest}: ${detail}` : detail)
      .replaceAll("`", "")
      .replace(", without quotes", "");
    const note = element("p", { className: "error", role: "alert", id: `error-${index}` }, text);
    if (field) field.append(note);
    else form.querySelector(".run").prepend(note);
    for (let fold = note.closest("details"); fold; fold = fold.parentElement.closest("details"))
      fold.open = true;
    const control = field?.querySelector("input, select, textarea, button");
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-errormessage", note.id);
    control?.focus();
  });
}
