// The host's private view: the answers as they come, and the questions still to be asked.
import { button, control, countText } from "./controls.js";
import { $, element, number, setText, showPlace } from "./link.js";

let [listed, planned] = ["", ""];

function showAnswers({ answers, odd, hubs, turn }) {
  const all = $("all").open;
  if (listed === (listed = JSON.stringify([answers, odd, all, turn]))) return;
  const flagged = new Set(odd.map(String));
  const isOdd = ([round, student]) => flagged.has(`${round},${student}`);
  function toggle([round, student, value, out]) {
    const made = button(`${number(value)} (round ${round}${hubs.includes(student) ? ", a hub" : ""})`, () => send({ do: "leave_out", round, student, out: !out }));
    made.setAttribute("aria-pressed", Boolean(out));
    return made;
  }
  const oddOnes = answers.filter(isOdd);
  $("odd").replaceChildren(...(oddOnes.length ? oddOnes.map(toggle) : [element("p", "None so far.", "muted")]));
  $("leave-odd").hidden = oddOnes.every(([, , , out]) => out);
  $("answers").replaceChildren(...(all ? answers.filter((answer) => !isOdd(answer)).map(toggle) : []));
}

function showPlan({ plan, turn: [current, round] }) {
  if (planned === (planned = JSON.stringify([plan, current, round]))) return;
  const items = plan.questions.map((text, k) => {
    const item = element("li", `${text} `);
    item.append(element("span", `(${plan.limits[k].map(number).join(" to ")}) `, "muted"));
    if (plan.questions.length > 1 && (k > current || !round)) item.append(button("Remove", () => send({ do: "remove_question", number: k, text })));
    return item;
  });
  $("questions").replaceChildren(...items);
  setText("saved", plan.file ? `Saved as ${plan.file} in the class's folder.` : "");
  const shapes = String(plan.networks);
  if (!Array.from($("shapes").options).some((option) => option.value === shapes)) $("shapes").append(Object.assign(new Option(plan.networks.join(" against "), shapes), { disabled: true }));
  [$("shapes").value, $("size").value, $("seating").hidden] = [shapes, plan.group_size, current > 0 || round > 1];
}

function show(view) {
  showPlace(view);
  setText("title", view.question?.text ?? "Private view");
  setText("count", view.slide ? [...view.slide.lines, view.odd_note, view.slide.note].filter(Boolean).join(" ") : countText(view));
  [$("desk").hidden, $("review").hidden] = [false, !view.turn[1]];
  showAnswers(view);
  showPlan(view);
}

const send = control(show, ({ invitation, answered_to: action, problem }) => {
  if (invitation) $("code").src = invitation.private_code;
  if (action === "arrange") planned = ""; // a refused value is put right
  if (action !== "add_question") return;
  setText("refusal", problem ?? "");
  if (!problem) $("new").reset();
});

$("all").ontoggle = () => send({ do: "look" });
$("leave-odd").onclick = () => send({ do: "leave_out_odd" });
$("shapes").onchange = () => send({ do: "arrange", networks: $("shapes").value.split(",") });
$("size").onchange = () => send({ do: "arrange", group_size: Number($("size").value) });
$("new").onsubmit = (event) => {
  event.preventDefault();
  send({ do: "add_question", question: Object.fromEntries(new FormData($("new"))) });
};
