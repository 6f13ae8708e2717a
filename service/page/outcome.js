// Shows a job that has succeeded: numbers, warnings, the figure, and ways to take it away.

import { call, json } from "./api.js";
import { button, element, rounded } from "./dom.js";
import { player } from "./player.js";
import { asCurl, asPython } from "./snippets.js";

const MOST_NUMBERS = 24;

// Through a blob, since a plain link could not carry the key.
const blobUrl = async (path) => URL.createObjectURL(await (await call(path)).blob());

function download(job, label, path) {
  return button(`Download ${label}`, async () => {
    const href = await blobUrl(path);
    element("a", {
      href,
      download: `${job.analysis}-${job.id.slice(0, 8)}.${label.toLowerCase()}`,
    }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

function copier(label, text, code) {
  return button(`Copy ${label}`, async () => {
    Object.assign(code, { hidden: false, textContent: text });
    // Only a secure page may write to the clipboard, so the text is also shown and selected.
    getSelection().selectAllChildren(code);
    await navigator.clipboard?.writeText(text).catch(() => {});
  });
}

export async function outcomeOf(job) {
  const { links } = job;
  const [{ headline, warnings }, figure] = await Promise.all([
    json(links.summary),
    blobUrl(links.svg),
  ]);
  const result = job.analysis === "landscape" && job.request.along && (await json(links.result));
  const numbers = Object.entries(headline)
    .slice(0, MOST_NUMBERS)
    .map(([name, value]) =>
      element(
        "div",
        {},
        element("dt", {}, name.replaceAll(".", ": ")),
        element("dd", {}, rounded(value)),
      ),
    );
  const code = element("pre", { hidden: true, tabIndex: 0, "aria-label": "Copied text" });
  return element(
    "div",
    {},
    result?.snapshots?.length > 1 && player(result),
    element("img", {
      src: figure,
      alt: `The figure of this ${job.analysis} job`,
      onload: () => URL.revokeObjectURL(figure),
    }),
    warnings.map(({ message }) =>
      element("p", { className: "warning" }, message.replaceAll("`", "")),
    ),
    element("dl", { className: "headline" }, numbers),
    element(
      "div",
      { className: "row" },
      [
        download(job, "JSON", links.result),
        download(job, "CSV", links.csv),
        download(job, "SVG", links.svg),
      ],
      [
        copier("as curl", asCurl(job), code),
        copier("as Python", asPython(job), code),
        copier("link", location.href, code),
      ],
    ),
    code,
  );
}
