// What the projector and the private view share: the secret, and the buttons that move the class.
import { $, connect, element, setText, showCountdown } from "./link.js";

// The secret leaves the address bar at once, since the whole class may see that.
if (location.hash) sessionStorage.opinionModelSecret = location.hash.slice(1);
history.replaceState(null, "", location.pathname);
addEventListener("hashchange", () => location.reload());

const ONWARD = ["Show the forecast", "Show the truth", "Did talking help?"];
const ENOUGH = 2 / 3; // of the class, to end a round without being asked
const SECONDS = 30;

function nextLabel({ turn: [question, round, reveal], rounds, questions }) {
  if (!reveal) return round ? (round < rounds ? "Next round" : "Reveal") : "Start";
  return ONWARD[reveal - 1] ?? (question + 1 < questions ? "Next question" : "");
}

export const button = (text, onclick, className) => Object.assign(element("button", text, className), { type: "button", onclick });
export const countText = ({ turn: [, round], answered, joined }) => (round ? `${answered} of ${joined} have answered` : `${joined} joined`);

// How many odd answers the neighbours would be shown if this round ended now.
function oddToBeSeen({ turn: [, round], rounds, answers, odd }) {
  const flagged = new Set(odd.map(String));
  return round < rounds ? answers.filter(([when, student, , out]) => when === round && !out && flagged.has(`${when},${student}`)).length : 0;
}

// Calls `show` with each view and `hear` with each message, and returns a function that sends.
export function control(show, hear) {
  let [view, askedAt] = [null, null];
  const isOpen = () => view.turn[1] > 0 && !view.turn[2];
  const isEarly = () => isOpen() && (!view.answered || view.answered < ENOUGH * view.joined);
  const hasDoubt = () => isEarly() || oddToBeSeen(view) > 0;

  function ask(turn) {
    askedAt = String(turn);
    showControls();
  }

  function move(way, options) {
    send({ do: way, turn: view.turn, ...options });
    ask(null);
  }

  const once = (action) => (event) => event.detail < 2 && action();
  const back = button("Back", once(() => move("back")));
  const timer = button("", () => send({ do: "countdown", seconds: view.seconds_left ? 0 : SECONDS }));
  const next = button("", once(() => (hasDoubt() ? ask(view.turn) : move("next"))), "primary");
  const doubt = element("span", "");
  const simulate = button("Add 10 simulated students", () => send({ do: "simulate" }));
  const withoutOdd = button("", () => move("next", { without_odd: true }), "primary");
  const wait = button("Keep waiting", () => ask(null));
  $("controls").append(simulate, back, timer, next);
  $("doubt").append(doubt, withoutOdd, wait, button("End it anyway", () => move("next")));

  function showControls() {
    next.textContent = nextLabel(view) || "The end";
    timer.textContent = view.seconds_left ? "Stop the countdown" : `Count down ${SECONDS} s`;
    const odd = oddToBeSeen(view);
    const reasons = [isEarly() && `${countText(view)}.`, odd && `Neighbours would see ${odd} odd ${odd > 1 ? "answers" : "answer"}.`];
    doubt.textContent = `${reasons.filter(Boolean).join(" ")} End this round?`;
    withoutOdd.textContent = `Leave ${odd > 1 ? "them" : "it"} out and go on`;
    [withoutOdd.hidden, wait.className, simulate.hidden] = [!odd, odd ? "" : "primary", view.turn[1] > 1];
    [back.hidden, timer.hidden, next.disabled] = [!view.turn[1], !isOpen(), !nextLabel(view)];
    $("doubt").hidden = askedAt !== String(view.turn) || !hasDoubt();
  }

  let problem = "";
  const send = connect({ do: "host", secret: sessionStorage.opinionModelSecret }, (message) => {
    if (message.problem || (message.answered_to && message.answered_to !== "look")) problem = message.problem ?? "";
    setText("problem", problem || message.warning || "");
    hear(message);
    if (!message.turn) return;
    view = message;
    showCountdown(view);
    showControls();
    show(view);
  });
  return send;
}
