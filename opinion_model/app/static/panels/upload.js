// A visitor's own files. The server keeps them with their scenario, and says what it made of them.
import { button, capitalised, dropdown, field, fill, h, setText } from "../base/dom.js";
import { MENUS, inPageWords, labelOf, optionsIn } from "../base/words.js";

const OF_TIES = ["layout", "header", "negative"];
const OF_TABLES = ["decimal", "encoding", "no_opinion"];
const TYPED = { ends: "from,to", where: "wave=2", within: "class", missing: "9,10 or none", id_column: "id or first,last" };
const ON_DEMAND = ["relation", "weights", "agents_sheet", "opinion_column", "opinion_map"];

// One way to read a file, which the server has tried.
export function candidateButton({ options, text, counts }, choose) {
  return button([h("b", {}, capitalised(text)), h("div.om-muted", {}, counts)], () => choose(options), ".om-entry");
}

// Null, after a complaint, if they are too large or cannot be read.
export async function contentsOf(store, files) {
  const most = store.catalogue.upload_bytes;
  const isTooLarge = files.reduce((sum, { size }) => sum + size, 0) > most;
  const contents = isTooLarge ? null : await Promise.all(files.map((file) => file.arrayBuffer())).catch(() => null);
  if (!contents) store.complain(isTooLarge ? `the page takes up to ${most / 1e6} MB. Use the command line for larger files.` : "that cannot be read. Is it a folder?");
  return contents;
}

function receiptView({ sections }) {
  const section = ({ title, lines }) => [h("b", {}, title), h("ul.om-list", {}, lines.map((line) => h("li", {}, inPageWords(line))))];
  return h("div.om-understood.om-stack", { role: "group", "aria-label": "What was read" }, sections.map(section));
}

// The controls for a reading. Whatever its messages name is among them.
function readingControls(store, choose) {
  const { files, options, choices, categories = [], problem, receipt } = store.reading;
  const chooser = (name) => (value) => choose({ [name]: value.trim(), ...(name === "opinion_column" && { opinion_map: "" }) });

  function control(name) {
    const listed = MENUS[name] ?? [...new Set(choices[name] ?? [])];
    if (listed.length && !(name in TYPED)) return field(labelOf(name), dropdown([["", "Automatic"], ...listed], options[name], chooser(name)), ".om-wide");
    const input = h("input", { type: "text", placeholder: TYPED[name], value: options[name], title: store.catalogue.help[name], onchange: () => chooser(name)(input.value) });
    return field(labelOf(name), input, ".om-wide");
  }

  function categoryForm() {
    const numbers = options.opinion_map && new Map(Object.entries(options.opinion_map));
    const inputs = categories.map(([name, likely]) => h("input", { type: "text", inputmode: "decimal", title: name, value: numbers ? numbers.get(name) : likely }));
    const use = () => choose({ opinion_map: Object.fromEntries(categories.map(([name], k) => [name, inputs[k].value]).filter(([, text]) => text.trim())) });
    return [h("p", {}, h("b", {}, "Opinion map. "), "Give each category a number:"), categories.map(([name], k) => field(name, inputs[k], ".om-wide")), button("Use these numbers", use)];
  }

  const hasTies = files.network && !/\.toml$/i.test(files.network);
  const lines = [problem, ...(receipt?.doubts ?? []), ...(receipt?.sections.flatMap((section) => section.lines) ?? [])];
  const [named, urged] = [lines, [problem, ...(receipt?.doubts ?? [])]].map((texts) => optionsIn(texts.join("\n")));
  const first = [...(hasTies ? ["direction"] : []), ...Object.keys(choices).filter((name) => choices[name].length && name !== "direction" && !(name in TYPED))];
  const usual = hasTies ? [...Object.keys(TYPED), ...OF_TIES, ...OF_TABLES] : files.agents ? ["where", "missing", "id_column", ...OF_TABLES] : [];
  const asked = ON_DEMAND.filter((name) => (named.includes(name) || name in options) && !(name === "opinion_map" && categories.length));
  const rarer = [...asked, ...usual, ...(files.agents ? ["unmatched"] : [])].filter((name) => !first.includes(name));
  const open = rarer.some((name) => name in options || urged.includes(name));
  return [first.map(control), categories.length > 0 && categoryForm(), rarer.length > 0 && h("details", { open }, h("summary", {}, "More ways to read it"), h("div.om-stack", {}, rarer.map(control)))];
}

export function uploadForm(store) {
  const report = h("div.om-stack");

  // `role` is that of the place where the files were put, if any.
  async function take(chosen, role = "") {
    const buffers = chosen.length > 0 && (await contentsOf(store, chosen));
    if (!buffers) return;
    await store.move("upload", { files: chosen.map(({ name }) => ({ role, name })), options: {} }, { buffers });
  }

  function choose(chosen) {
    const options = Object.entries({ ...store.reading.options, ...chosen }).filter(([, value]) => value !== "");
    store.move("upload", { files: [], options: Object.fromEntries(options) });
  }

  function zone(role) {
    const input = h("input.om-unseen", { type: "file", multiple: true, "aria-label": labelOf(role) });
    const name = h("span.om-file");
    input.addEventListener("change", () => take([...input.files], role).then(() => (input.value = "")));
    const ondrop = (event) => {
      event.preventDefault();
      event.stopPropagation();
      take([...event.dataTransfer.files], role);
    };
    return { role, name, element: h("label.om-drop", { ondrop }, input, h("b", {}, labelOf(role)), name) };
  }

  const zones = ["network", "agents"].map(zone);
  function show() {
    const { files = {}, problem, notes, receipt, candidates = [], is_read: isRead, is_guessed: isGuessed } = store.reading ?? {};
    for (const { role, name } of zones) setText(name, files[role] ?? "Choose a file, or drop it here");
    if (!store.reading) return fill(report);
    const small = (text, action) => button(text, () => store.move(action), ".om-small");
    fill(
      report,
      notes.length > 0 && h(isRead ? "p.om-understood" : "p.om-standing", {}, notes.map(inPageWords).join(" ")),
      problem && h("p.om-problem", { role: "alert" }, inPageWords(problem), " Your current work is unchanged."),
      candidates.map((each) => candidateButton(each, choose)),
      h("div.om-choices", {}, isGuessed && small(files.network ? "No, the other way round" : "No, it holds ties", "swap"), files.agents && (isRead || files.network) && small("Leave out the table", "drop_table"), !isRead && small("Forget this drop", "forget")),
      receipt?.doubts.map((doubt) => h("p.om-doubt", {}, h("b", {}, "Check this. "), inPageWords(doubt))),
      (problem || isRead) && readingControls(store, choose),
      receipt && receiptView(receipt),
    );
    report.querySelector(".om-problem")?.scrollIntoView({ block: "nearest" });
  }

  store.on("reading", show);
  show();
  const hint = h("p.om-hint", {}, "Drop ties and opinions together, or in any order: CSV, Excel, SPSS, R, MATLAB, GraphML, GEXF, GML, Pajek, UCINET and more. The table needs an id column, and may give opinion, listen and role.");
  return { element: h("div.om-stack", {}, zones.map(({ element }) => element), report, hint), take };
}
