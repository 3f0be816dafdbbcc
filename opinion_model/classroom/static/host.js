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
  const { turn: [, , reveal], question, simulated } = view;
  showQuestion(view);
  document.body.classList.toggle("revealing", reveal > 0);
  setText("title", question?.text ?? "Scan the code to join");
  setText("count", countText(view));
  setText("remarks", simulated ? `${simulated} of the students are simulated.` : "");
  setText("caveat", [view.odd_note, view.slide?.note].filter(Boolean).join(" "));
  [$("stage").hidden, $("invitation").hidden, $("tools").hidden] = [reveal > 0, false, false];
  showSlide(view);
}

control(show, ({ invitation }) => {
  if (!invitation) return;
  $("code").src = invitation.code;
  setText("address", invitation.address.replace(/^http:\/\/|\/$/g, ""));
});
$("private").onclick = () => open("private", "private", "popup,width=520,height=760"); // it inherits the secret
