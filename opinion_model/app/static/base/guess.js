// The number in a student's guess, such as 42,5 or 70% or 1,000 euros. Null if it is not one number.
export function numberIn(text) {
  const [, digits] = /^([-+]?[\d.,]+)(?:%|\p{L}+|\p{Sc})?$/u.exec(text.replace(/\s|^\p{Sc}/gu, "").replace("−", "-")) ?? [];
  if (!digits) return null;
  const hasThousands = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits); // as the page writes them
  const number = Number(digits.replaceAll(",", hasThousands ? "" : "."));
  return Number.isFinite(number) ? number : null;
}
