// The page in an exported file.
import { mount } from "./main.js";
import { unpacked } from "./state/connection.js";
import { Recording } from "./state/recording.js";

document.querySelector(".om-no-scripts").remove();
const packed = Uint8Array.from(atob(document.getElementById("recording").textContent), (letter) => letter.charCodeAt(0));
const content = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
let at = 4 + new DataView(content).getUint32(0, true);
const { message, sizes } = JSON.parse(new TextDecoder().decode(content.slice(4, at)));
const buffers = sizes.map((size) => new DataView(content, (at += size) - size, size));

const recorded = unpacked(message, buffers);
recorded.catalogue.course = recorded.lessons?.[0].course;

export default await mount(document.body, new Recording(recorded), "file");
