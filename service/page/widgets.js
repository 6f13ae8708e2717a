// Form controls made from JSON schemas. A widget is {node, read(pointer)}. `read` gives
// undefined for an untouched field, and marks the node with its pointer so that errors find it.

import { button, element } from "./dom.js";
import { NOTATIONS } from "./notation.js";

let serial = 0;
const plainWords = (text = "") =>
  text.replaceAll("`", "").replace(/(when|if) null/gi, "$1 left empty");
const escaped = (key) => String(key).replaceAll("~", "~0").replaceAll("/", "~1");

export function widget(node, read) {
  return {
    node,
    read(pointer) {
      node.dataset.pointer = pointer;
      return read(pointer);
    },
  };
}

export function labelled(label, control, help) {
  control.id = `field-${++serial}`;
  const note = element("small", { id: `${control.id}-help` }, plainWords(help));
  control.setAttribute("aria-describedby", note.id);
  const title = element("label", { htmlFor: control.id }, label);
  const parts = control.type === "checkbox" ? [control, " ", title] : [title, control];
  return element("div", { className: "field" }, parts, note);
}

export const choice = (options, value) =>
  element(
    "select",
    {},
    options.map((text) => new Option(text, text, false, text === value)),
  );

const group = (label, help, ...children) =>
  element(
    "fieldset",
    {},
    element("legend", {}, label),
    element("small", {}, plainWords(help)),
    children.flat(),
  );

export function textBox(label, notation, { value, usual, help = "", names = [] }) {
  const { read, show, hint = "" } = NOTATIONS[notation];
  const shown = (given) => (given === undefined || given === null ? "" : show(given));
  const input = element("input", {
    value: shown(value),
    placeholder: shown(usual),
    autocomplete: "off",
  });
  const node = labelled(label, input, `${help} ${hint}`);
  if (names.length) {
    node.append(
      element(
        "datalist",
        { id: `${input.id}-names` },
        names.map((name) => new Option(name)),
      ),
    );
    input.setAttribute("list", `${input.id}-names`);
  }
  return widget(node, () => (input.value.trim() ? read(input.value.trim()) : undefined));
}

/** Reads named widgets as one object. */
export function readAll(widgets, pointer) {
  const entries = Object.entries(widgets).map(([key, w]) => [
    key,
    w.read(`${pointer}/${escaped(key)}`),
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

const isEmpty = (value) => Object.keys(value).length === 0;

/** A list, or with `names` a mapping, whose entries can be added and removed. */
function entries(label, help, value, makeItem, names) {
  const rows = new Set();
  const adder = button(`Add to ${label}`, () =>
    add().querySelector("input, select, button").focus(),
  );
  const node = group(label, help, adder);

  function add(key, given) {
    const row = {
      key: names && textBox("name", "text", { value: key, names }),
      item: makeItem(given),
    };
    const line = element(
      "div",
      { className: "entry" },
      element(
        "div",
        { className: "pairs" },
        row.key?.node,
        !row.item.node.matches("fieldset") && row.item.node,
      ),
    );
    if (row.item.node.matches("fieldset")) line.append(row.item.node);
    line.append(
      button("Remove", () => {
        rows.delete(row);
        line.remove();
        adder.focus();
      }),
    );
    rows.add(row);
    adder.before(line);
    return line;
  }

  for (const [key, given] of Object.entries(value ?? {})) add(key, given);
  return widget(node, (pointer) => {
    const pairs = [...rows].map((row, index) => {
      const key = names ? (row.key.read("#") ?? "") : index;
      return [key, row.item.read(`${pointer}/${escaped(key)}`) ?? row.item.blank ?? null];
    });
    if (!pairs.length && isEmpty(value ?? {})) return undefined;
    if (new Set(pairs.map(([key]) => key)).size < pairs.length) {
      throw { errors: [{ pointer, detail: "A name is given twice. Keep one." }] };
    }
    return names ? Object.fromEntries(pairs) : pairs.map(([, item]) => item);
  });
}

/** For a group whose mere presence means something. */
function optional(label, inner, on) {
  const toggle = element("input", { type: "checkbox", checked: on });
  toggle.onchange = () => (inner.node.hidden = !toggle.checked);
  toggle.onchange();
  const node = element("div", {}, labelled(`set ${label}`, toggle, ""), inner.node);
  const off = on ? null : undefined; // left out, a default would come back
  return { node, read: (pointer) => (toggle.checked ? (inner.read(pointer) ?? {}) : off) };
}

/** `context` holds the API's `schemas`, and `names`: what each field may refer to. */
export function fromSchema(name, schema, value, context, usual = schema.default) {
  const options = (schema.anyOf ?? schema.oneOf ?? [schema]).flatMap(
    (s) => s.anyOf ?? s.oneOf ?? [s],
  );
  const resolved = options.map((s) => (s.$ref ? context.schemas[s.$ref.split("/").pop()] : s));
  const [kind, ...others] = resolved.filter((s) => s.type !== "null");
  const [label, names] = [name, context.names[name] ?? []];
  const help = schema.description ?? kind.description;
  const box = (notation) => textBox(name, notation, { value, usual, help, names });

  if (resolved.some((s) => s.title === "Spread")) return box("spread");
  if (kind.items?.type === "number" || others.some((s) => s.items?.type === "number"))
    return box("numbers");
  if (kind.items?.type === "string") return box("names");
  if (kind.type === "number" || kind.type === "integer") return box("number");
  if (kind.type === "boolean") {
    const input = element("input", { type: "checkbox", checked: value ?? usual });
    return widget(labelled(label, input, help), () =>
      input.checked === usual ? undefined : input.checked,
    );
  }
  if (kind.enum) {
    const select = choice(usual ? kind.enum : ["", ...kind.enum], value ?? usual);
    return widget(labelled(label, select, help), () =>
      select.value === (usual ?? "") ? undefined : select.value,
    );
  }
  if (kind.type !== "object" && kind.type !== "array") return box("text");

  let made;
  if (kind.properties) {
    const fields = Object.entries(kind.properties).map(([key, s]) => [
      key,
      fromSchema(key, s, value?.[key], context),
    ]);
    made = widget(
      group(
        label,
        help,
        fields.map(([, w]) => w.node),
      ),
      (pointer) => {
        const found = readAll(Object.fromEntries(fields), pointer);
        return isEmpty(found) ? undefined : found;
      },
    );
  } else {
    const item =
      kind.items ?? (kind.additionalProperties === true ? {} : kind.additionalProperties);
    const inner = { ...context, names: { ...context.names, value: names } };
    const makeItem = (given) => fromSchema("value", item, given, kind.items ? inner : context);
    made = entries(label, help, value ?? usual, makeItem, kind.items ? null : names);
  }
  made.blank = kind.items ? [] : {};
  return options.some((s) => s.type === "null")
    ? optional(label, made, Boolean(value ?? usual))
    : made;
}
