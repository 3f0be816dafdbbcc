// A student's phone.
import { $, connect, element, number, setText, showCountdown, showQuestion } from "./link.js";

// It is all that the server knows of this student.
function ownKey() {
  const fresh = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    return (localStorage.opinionModelKey ??= fresh);
  } catch {
    return fresh; // where storage is blocked, a reload takes a new seat
  }
}

let [view, unconfirmed, told] = [null, null, ""];
let sent = ""; // what stood in the box when the last answer went, unless it was refused
const lastSaid = (path) => path.slice(0, -1).filter((value) => value !== null).pop();
const amount = (value) => `${number(value)} ${view.question.unit}`.trim();
const percent = (share) => `${(100 * share).toFixed(1)}%`;

function list(tag, texts) {
  const items = element(tag, "");
  items.append(...texts.map((text) => element("li", text)));
  return items;
}

const say = (text, className) => element("p", text, className);

function closeness({ path, truth, closer_than: rank }) {
  const given = path.filter((value) => value !== null);
  if (truth == null) return [];
  if (!given.length) return [say(`The truth is ${amount(truth)}.`)];
  const [first, last] = [given[0], given[given.length - 1]].map((value) => Number(Math.abs(value - truth).toPrecision(6)));
  const began = given.length > 1 ? [say(first ? `You began ${amount(first)} away.` : "You began exactly right.")] : [];
  const others = rank?.[1] ? [say(`You came closer than ${rank[0]} of the ${rank[1]} others.`)] : [];
  return [say(`The truth is ${amount(truth)}.`), say(last ? `You ended ${amount(last)} away.` : "You ended exactly right.", "score"), ...began, ...others];
}

function story({ turn: [, round, reveal], path, heard, influence, equal_share: equal, network }) {
  if (!round) return [say("Wait for the first question. Your answers are stored without your name.")];
  if (reveal && reveal < 3) return [say("Look at the screen.")];
  if (reveal) {
    const share = influence == null ? "You gave no first answer that counted, so no influence was predicted." : `Your predicted influence in the ${network} was ${percent(influence)}: if your group kept averaging until it agreed, your first answer would make up about that much of the result. An equal share is ${percent(equal)}.`;
    return [...closeness(view), say("Your path:"), list("ol", path.map((value) => (value === null ? "no answer" : amount(value)))), ...(reveal > 3 ? [say(share)] : [])];
  }
  if (round === 1) return [say("Answer alone, without talking.")];
  const last = lastSaid(path);
  const own = last === undefined ? "This is your first answer." : `You said ${amount(last)}. Press Keep, or send a new number.`;
  const voices = heard.map(([value, simulated]) => amount(value) + (simulated ? " (simulated)" : ""));
  return [...(heard.length ? [say("The neighbours you heard said:"), list("ul", voices)] : [say("You heard nobody this time.")]), say(own)];
}

function show(next) {
  const isNew = String(next.turn) !== String(view?.turn);
  const isSameQuestion = next.turn[0] === view?.turn[0];
  const [, round, reveal] = (view = next).turn;
  const { question, path } = view;
  const latest = path[path.length - 1];
  showQuestion(view);
  showCountdown(view);
  setText("title", question?.text ?? "You have joined");
  $("form").hidden = !round || reveal > 0;
  setText("stored", !$("form").hidden && !unconfirmed && latest !== null ? `Saved: ${amount(latest)}. You can change it until the round ends.` : unconfirmed ? "Sending…" : "");
  const last = lastSaid(path);
  $("keep").hidden = last === undefined;
  if (last !== undefined) setText("keep", `Keep ${amount(last)}`);
  const parts = story(view);
  if (told !== (told = parts.map((part) => part.textContent).join())) $("story").replaceChildren(...parts);
  if (!isNew) return;
  const unsent = $("answer").value === sent ? "" : $("answer").value.trim();
  const canStillSend = unsent && isSameQuestion && !$("form").hidden;
  complain(unsent && `The round ended before you sent “${unsent}”, so it did not count.${canStillSend ? " You can send it in this round." : ""}`);
  [$("answer").value, sent] = [canStillSend ? unsent : "", ""];
  $("title").focus();
  if (!question) return;
  $("answer").inputMode = question.low < 0 ? "text" : "decimal"; // the decimal keypad has no minus
  setText("limits", `From ${number(question.low)} to ${amount(question.high)}.`);
}

function complain(problem, choices = []) {
  setText("problem", problem);
  $("choices").replaceChildren(...choices.map((value) => Object.assign(element("button", amount(value)), { onclick: () => answer(value) })));
}

function receive(message) {
  if (message.answered_to === "answer" || message.problem) unconfirmed = null;
  if (message.answered_to === "answer" && message.problem) sent = "";
  if (message.turn) show(message);
  if (message.problem && message.answered_to !== "look") complain(message.problem, message.choices);
}

const send = connect({ do: "join", key: ownKey() }, receive, (again) => unconfirmed && again(unconfirmed));

function answer(given) {
  complain("");
  setText("stored", "Sending…");
  sent = $("answer").value;
  send((unconfirmed = { do: "answer", turn: view.turn, answer: given }));
}

$("keep").onclick = () => {
  $("answer").value = "";
  answer(lastSaid(view.path));
};

$("form").addEventListener("submit", (event) => {
  event.preventDefault();
  answer($("answer").value);
});
