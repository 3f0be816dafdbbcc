// A lesson's guess, which is checked before it is locked.
import { brief, button, field, fill, h } from "../base/dom.js";
import { numberIn, slipIn } from "../base/guess.js";

const wantsNumber = ({ answer }) => /^[-−\p{Sc}]*\d/u.test(answer) && numberIn(answer) !== null;

function question({ possible, answer_unit: unit }, number, { fault }) {
  const read = `That reads as ${number.toLocaleString("en-US", { maximumSignificantDigits: 12 })} ${unit}`.trim();
  if (fault === "impossible") return `${read}, but the answer can only lie between ${possible.map((end) => brief(end)).join(" and ")}.`;
  if (fault === "words") return `${read}, since only the number counts.`;
  if (fault === "share") return `${read}, not as a percentage.`;
  return fault === "point" ? `${read}, since a point begins the decimals.` : `${read}, which is very ${fault} here.`;
}

// The number in a guess that is more than a number.
export function readAs(guess, view) {
  const number = wantsNumber(view) ? numberIn(guess, view.answer_unit) : null;
  return number === Number(guess) ? null : number;
}

// `lock` is called with the guess, once there is one to go on with.
export function guessForm(lesson, locked, lock) {
  const { view } = lesson;
  const input = h("input", { type: "text", inputmode: wantsNumber(view) && "decimal", value: locked ?? lesson.guess, readonly: Boolean(locked), maxlength: 40, placeholder: view.answer_unit });
  const status = h("div.om-stack", { role: "status" });
  const hint = (text) => fill(status, h("p.om-hint", {}, text));
  const usual = "Once you go on, your guess is locked.";

  function submit() {
    const guess = locked ?? input.value.trim();
    if (locked || (guess && !wantsNumber(view))) return lock(guess);
    const number = numberIn(guess, view.answer_unit);
    const slip = number !== null && slipIn(guess, view);
    if (number !== null && !slip) return lock(guess);
    if (!slip) hint(guess ? "Type one number, in digits. A rough one will do." : "Type a guess first. A rough one will do.");
    else {
      const meant = slip.meant !== undefined && brief(slip.meant, 12);
      fill(status, h("p.om-doubt", {}, question(view, number, slip), " Change it above, or:"), h("div.om-choices", {}, meant && button(`I meant ${meant}`, () => lock(meant)), button("Lock it anyway", () => lock(guess))));
    }
    input.focus();
    status.scrollIntoView({ block: "center" });
  }

  input.addEventListener("input", () => {
    lesson.guess = input.value.trim();
    hint(usual);
  });
  input.addEventListener("keydown", (event) => event.key === "Enter" && submit());
  hint(locked ? "Your guess is locked." : lesson.guess && lesson.guess === lesson.linked ? `This guess came with the link, so type your own. ${usual}` : usual);
  return { parts: [field("Your guess", input, ".om-wide"), status], submit };
}
