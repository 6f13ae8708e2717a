// Builds elements. Text only ever goes in as text nodes, so users' text is never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

export const button = (text, onclick) => element("button", { type: "button", onclick }, text);

export const rounded = (value) => (value === null ? "undefined" : String(+value.toPrecision(4)));
