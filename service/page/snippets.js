// A job's request as code to take away. It has the seed, so it gives the same result.

import { usesKey } from "./api.js";

function python(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([key, item]) => `${python(key)}: ${python(item)}`)
    .join(", ")}}`;
}

export function asCurl({ analysis, request }) {
  const key = usesKey() ? ` -H "Authorization: Bearer $DRIFTWELL_API_KEY"` : "";
  const url = `${location.origin}/v1/analyses/${analysis}?wait=60`;
  // One line of JSON can never be the word that ends the here-document.
  return `curl${key} --data-binary @- '${url}' <<'END'\n${JSON.stringify(request)}\nEND`;
}

export function asPython({ analysis, request }) {
  const fields = Object.entries(request).map(
    ([name, value]) => `    ${python(name)}: ${python(value)},`,
  );
  return [
    "from driftwell.client import Client\n",
    "request = {",
    ...fields,
    "}",
    ...(usesKey() ? ["# The key is read from DRIFTWELL_API_KEY."] : []),
    `result = Client(${python(location.origin)}).run(${python(analysis)}, request)`,
    "print(result.headline())",
  ].join("\n");
}
