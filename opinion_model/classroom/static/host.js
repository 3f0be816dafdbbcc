// The projector.
import { chart, legend } from "./charts.js";
import { control, countText } from "./controls.js";
import { $, element, setText, showQuestion } from "./link.js";

let drawn = "";

function showSlide({ slide, question }) {
  if (drawn === (drawn = JSON.stringify(slide))) return;
  $("slide").hidden = !slide;
  $("sentence").replaceChildren(...(slide?.lines ?? []).map((line) => element("p", line)));
  const picture = slide?.chart && chart(slide, question.unit);
  $("chart").replaceChildren(...(picture ? [picture] : []));
  const entries = (picture ? legend(slide, picture) : []).map(([look, sign, meaning]) => {
    const entry = element("span", ` ${meaning}`);
    entry.prepend(element("b", sign, look));
    return entry;
  });
  $("legend").replaceChildren(...entries);
}

function show(view) {
  const { turn: [, round, reveal], question, simulated, answers, odd } = view;
  const flagged = new Set(odd.map(String));
  const counting = answers.filter(([when, student, , out]) => !out && flagged.has(`${when},${student}`)).length;
  const remarks = [simulated && `${simulated} of the students are simulated.`, counting && (counting > 1 ? `${counting} odd answers still count.` : "1 odd answer still counts.")];
  showQuestion(view);
  document.body.classList.toggle("revealing", reveal > 0);
  setText("title", question?.text ?? "Scan the code to join");
  setText("count", countText(view));
  setText("remarks", remarks.filter(Boolean).join(" "));
  [$("stage").hidden, $("invitation").hidden, $("simulate").hidden, $("tools").hidden] = [reveal > 0, false, round > 1 || reveal > 0, false];
  showSlide(view);
}

const send = control(show, ({ invitation }) => {
  if (!invitation) return;
  $("code").src = invitation.code;
  setText("address", invitation.address.replace(/^http:\/\/|\/$/g, ""));
});
$("simulate").onclick = () => send({ do: "simulate" });
$("private").onclick = () => open("private", "private", "popup,width=520,height=760"); // it inherits the secret
