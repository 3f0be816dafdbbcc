// Reading a student's guess.

const IN_HUNDRED = /^(percent|per cent|%|out of 100)$/;
const SIZES = { k: 1e3, thousand: 1e3, million: 1e6 };
const sizeIn = (text) => SIZES[/^\s*(k|thousand|million)s?\b/i.exec(text)?.[1].toLowerCase()];

// The number in `unit`, from such as "42,5", "about 21 °C", "±8" or "7 out of 10". Null if it is not one number.
export function numberIn(text, unit = "") {
  const plain = text.replace(/(\d)[\s'’](?=\d{3}\b)/g, "$1").replace(/±|\+\/?[-−]|\p{L}\./gu, " ").replace(/[−–]|\bminus\s*/gi, "-");
  const [, digits, rest] = /^\D*?(-?[.,]?\d(?:[\d.,]*\d)?)(.*)$/.exec(plain) ?? [];
  if (!digits || /^[oO](?![a-z])|^\s*\p{No}/u.test(rest)) return null; // such as 9O or 3½
  const hasThousands = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits); // as the page writes them
  const number = Number(digits.replaceAll(",", hasThousands ? "" : "."));
  if (!Number.isFinite(number)) return null;
  const [, joint, total] = /^\D*?(out of|of|in|\/)\s*([1-9]\d*)\D*$/i.exec(rest) ?? [];
  if (total && IN_HUNDRED.test(unit)) return (100 * number) / total;
  if (/\d/.test(rest)) return /of$/i.test(joint ?? "") ? number : null;
  return sizeIn(rest) ? (number * sizeIn(rest)) / (sizeIn(unit) ?? 1) : number;
}

// Why a guess may be a slip, as {fault, meant}, or null. `possible` is the least and most that the answer could be.
export function slipIn(text, { possible, answer, answer_unit: unit }) {
  const [number, size] = [numberIn(text, unit), Math.abs(numberIn(answer))];
  const [least, most] = possible ?? [-300 * (size || Infinity), 300 * (size || Infinity)];
  const finest = possible ? (most - least) / 1000 : size / 300;
  const faultOf = (value) => (value < least || value > most ? (possible ? "impossible" : "large") : value && Math.abs(value) < finest && "small");
  const slip = (fault, ...others) => ({ fault, meant: others.find((value) => !faultOf(value)) });
  if (/%|per ?cent/i.test(text) && unit && !IN_HUNDRED.test(unit)) return slip("share", ...(unit === "people" && possible ? [Math.round((number * most) / 100)] : []));
  if (IN_HUNDRED.test(unit) && number > 0 && number < 1 && !text.includes("%")) return slip("small", 100 * number);
  if (unit === "people" && possible && number > 0 && number < 1) return slip("small", Math.round(number * most));
  if (/\b(but|except|not|more|less|fewer|extra|times|twice)\b/i.test(text)) return slip("words");
  if (faultOf(number)) return slip(faultOf(number), number / 1000, number * 1000);
  return /(^|\D)[1-9]\d{0,2}\.\d00\b/.test(text) && !sizeIn(unit) ? slip("point", 1000 * number) : null;
}
