// Building the page. Text only ever enters as text nodes, so no name can become markup.

export function h(description, properties = {}, ...children) {
  const [tag, ...classes] = description.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, ...children);
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function button(text, onclick, style = "", properties = {}) {
  return h(`button${style}`, { type: "button", onclick, ...properties }, text);
}

let fieldCount = 0;

export function field(label, control, style = "") {
  control.id ||= `om-field-${fieldCount++}`;
  return h(`div.om-field${style}`, {}, h("label", { for: control.id }, label), control);
}

function option(choice) {
  const [value, text] = Array.isArray(choice) ? choice : [choice, choice];
  return Array.isArray(text) ? h("optgroup", { label: value }, text.map(option)) : h("option", { value: String(value) }, String(text));
}

// Each choice is a value, [value, text], or [heading, choices].
export function setChoices(select, choices, chosen) {
  fill(select, choices.map(option));
  select.value = String(chosen ?? select.options[0]?.value ?? "");
  return select;
}

export function dropdown(choices, chosen, onchange) {
  const select = h("select", { onchange: () => onchange(select.value) });
  return setChoices(select, choices, chosen);
}

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Of a field. Returns how that went.
export async function copy(source) {
  source.select();
  // The clipboard API is missing on plain http, which is how a classroom is served, and refused in a frame.
  const copied = await navigator.clipboard?.writeText(source.value).then(() => true, () => false);
  return copied || document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy it.";
}

// Marks elements as part of a control that a lesson brings in; see lessons/controls.py.
export function partOf(control, ...elements) {
  for (const element of elements) element.dataset.control = control;
  return elements;
}

export const paragraphs = (text) => text.split(/\n\s*\n/).map((part) => h("p", {}, part));
export const whole = (number) => number.toLocaleString("en-US");
export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
export const brief = (number, digits = 4) => String(Number(number.toPrecision(digits)));
export const percent = (share) => `${share < 0.001 && share > 0 ? brief(100 * share, 2) : (100 * share).toFixed(1)}%`;
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

// As Python writes it: an exact half goes to the even digit, and a zero has no sign.
export function fixed(number, decimals) {
  const down = /^(.*[02468])\.?50{30}$/.exec(number.toFixed(decimals + 31))?.[1];
  return (down ?? number.toFixed(decimals)).replace(/^-(?=[0.]*$)/, "");
}
