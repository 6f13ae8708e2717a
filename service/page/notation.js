// How values are typed into a text box. What cannot be read goes to the service as it is,
// so that every error has one source and one wording.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

function number(text) {
  const trimmed = text.trim();
  const inexact = /^\d+$/.test(trimmed) && !Number.isSafeInteger(+trimmed);
  return NUMBER.test(trimmed) && Number.isFinite(+trimmed) && !inexact ? +trimmed : trimmed;
}

function numbers(text) {
  const span = text.match(/^(\S+)\s+to\s+(\S+)\s+in\s+(\S+)$/);
  if (span) return { start: number(span[1]), stop: number(span[2]), count: number(span[3]) };
  const list = text
    .split(/[,;\s]+/)
    .filter(Boolean)
    .map(number);
  return list.length === 1 && !text.includes(",") ? list[0] : list;
}

function showNumbers(value) {
  if (typeof value === "number") return String(value);
  if (!Array.isArray(value)) return `${value.start} to ${value.stop} in ${value.count}`;
  const [first, last, count] = [value[0], value.at(-1), value.length];
  const step = (last - first) / (count - 1);
  const even = count > 5 && value.every((x, i) => i === count - 1 || x === first + i * step);
  return even ? `${first} to ${last} in ${count}` : value.join(", ") + (count === 1 ? "," : "");
}

function spread(text) {
  const [mean, sd] = text.split(/±|\+\/?-/);
  if (sd === undefined) return number(text);
  return { mean: mean.trim() ? number(mean) : null, sd: number(sd) };
}

export const NOTATIONS = {
  number: { read: number, show: String },
  text: { read: (text) => text, show: String },
  names: {
    read: (text) => text.split(/[,\s]+/).filter(Boolean),
    show: (value) => [value].flat().join(", "),
    hint: "Separate names with commas.",
  },
  numbers: { read: numbers, show: showNumbers, hint: "Write 1, 2, 5 or 0 to 2 in 21." },
  spread: {
    read: spread,
    show: (value) =>
      typeof value === "number" ? String(value) : `${value.mean ?? ""} ± ${value.sd ?? 0}`.trim(),
    hint: "A number, or mean +- sd between cells.",
  },
};
