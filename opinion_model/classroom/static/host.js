// The projector.
import { paths, seating } from "./charts.js";
import { $, connect, element, number, setText, showQuestion } from "./link.js";

// The secret leaves the address bar at once, since the whole class can see that.
if (location.hash) sessionStorage.opinionModelSecret = location.hash.slice(1);
history.replaceState(null, "", location.pathname);
addEventListener("hashchange", () => location.reload());

const ONWARD = ["Show the prediction", "Show the truth", "Show how you listened"];
const TITLES = ["Your paths, and their mean", "The prediction, in green", "The truth", "How you listened"];
let [view, drawn, listed] = [null, "", ""];

function nextLabel({ turn: [question, round, reveal], rounds, questions }) {
  if (!reveal) return round ? (round < rounds ? "Next round" : "Reveal") : "Start";
  return ONWARD[reveal - 1] ?? (question + 1 < questions ? "Next question" : "");
}

function showNetworks({ turn: [, , step], networks, truth, fit, listen }) {
  if (drawn === (drawn = JSON.stringify([step, networks, fit]))) return;
  const lines = (networks ?? []).flatMap((each) => [...each.paths, ...(step >= 2 ? [each.low, each.high] : [])]);
  const everything = [...lines.flat(), truth].filter((value) => value != null);
  const sections = (networks ?? []).map((network) => {
    const [section, pictures] = [element("section", ""), element("div", "", "pictures")];
    pictures.append(seating(network, step), paths(network, step, truth, everything));
    section.append(element("h2", `${network.label}: ${network.students.length}`), pictures, element("p", network.sentences[step - 1] ?? ""));
    return section;
  });
  $("networks").replaceChildren(...(networks?.length === 0 ? [element("p", "Nobody answered the first round.")] : sections));
  const shown = `Each neighbour's answer was shown to you with a chance of ${listen.join(" or ")}. Your phone now shows your own path.`;
  $("fit").replaceChildren(...(step === 4 ? [...(fit ?? ["Working it out…"]), shown] : []).map((text) => element("p", text)));
}

function showAnswers() {
  const answers = $("review").open ? view.answers : [];
  if (listed === (listed = JSON.stringify(answers))) return;
  const buttons = answers.map(([round, student, value, out]) => {
    const toggle = element("button", `${number(value)} (round ${round})`);
    toggle.setAttribute("aria-pressed", Boolean(out));
    toggle.onclick = () => send({ do: "leave_out", round, student, out: !out });
    return toggle;
  });
  $("answers").replaceChildren(...buttons);
}

function show() {
  const { turn: [, round, reveal], question, joined, answered, simulated, truth } = view;
  const revealed = reveal === 3 && truth != null ? `The truth: ${number(truth)} ${question.unit}` : TITLES[reveal - 1];
  showQuestion(view);
  setText("title", revealed ?? question?.text ?? "Scan the code to join");
  setText("next", nextLabel(view));
  setText("count", round ? `${answered} of ${joined} have answered` : `${joined} joined`);
  setText("simulated", simulated ? `${simulated} of the students are simulated${reveal ? " (squares)" : ""}.` : "");
  [$("next").hidden, $("invitation").hidden, $("simulate").hidden, $("tools").hidden, $("review").hidden] = [!nextLabel(view), reveal > 0, reveal > 0, false, !round];
  showNetworks(view);
  showAnswers();
}

function receive(message) {
  if (message.invitation) {
    $("code").src = message.invitation.code;
    setText("address", message.invitation.address.replace(/^http:\/\/|\/$/g, ""));
  }
  if (message.warning || (message.answered_to && message.answered_to !== "look")) setText("problem", message.problem || message.warning || "");
  if (!message.turn) return;
  view = message;
  show();
}

const send = connect({ do: "host", secret: sessionStorage.opinionModelSecret }, receive);
$("next").onclick = (event) => event.detail < 2 && send({ do: "next", turn: view.turn });
$("simulate").onclick = () => send({ do: "simulate" });
$("review").ontoggle = showAnswers;
