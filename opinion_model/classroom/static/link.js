// What all pages share: a connection that mends itself, and a few ways to show things.

export const $ = (id) => document.getElementById(id);

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

// Thousands are parted by spaces, which nobody takes for a decimal mark.
export const number = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 10 }).replaceAll(",", "\u202f");

export function showPlace({ turn: [question, round, reveal], rounds, questions }) {
  const place = [questions > 1 && `Question ${question + 1} of ${questions}`, round && !reveal && `Round ${round} of ${rounds}`];
  setText("place", place.filter(Boolean).join(" · "));
}

export function showQuestion(view) {
  const { turn: [question, , reveal], question: asked } = view;
  showPlace(view);
  $("dots").hidden = !asked?.dots || reveal > 0;
  if (asked?.dots && !$("dots").src.endsWith(`?${question}`)) $("dots").src = `dots.png?${question}`;
}

let ticking;

// The server sends the time that is left, so a phone's own clock may be wrong.
export function showCountdown({ seconds_left: seconds }) {
  const end = Date.now() + 1000 * seconds;
  function tick() {
    const left = Math.ceil((end - Date.now()) / 1000);
    setText("countdown", seconds === undefined ? "" : left > 0 ? `${left} s left` : "Time is up");
  }
  clearInterval(ticking);
  if (seconds) ticking = setInterval(tick, 250);
  tick();
}

// Returns a function that sends. `greeting` goes first on every new connection.
export function connect(greeting, receive, onOpen = () => {}) {
  let [socket, lastHeard, stopped] = [null, 0, false];
  const send = (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));

  function open() {
    if (socket) socket.onclose = socket.onmessage = null;
    socket?.close();
    const own = (socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws")));
    lastHeard = Date.now();
    own.onopen = () => {
      send(greeting);
      onOpen(send);
    };
    own.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      [lastHeard, stopped, $("link").hidden] = [Date.now(), message.replaced, !message.replaced];
      if (stopped) setText("link", "You have this open in other tabs. Go on there, or reload this one.");
      else receive(message);
    };
    own.onclose = () => {
      if (stopped) return;
      $("link").hidden = false;
      setText("link", "No connection. Trying again…");
      setTimeout(() => socket === own && open(), 500 + 1500 * Math.random());
    };
  }

  // A phone that was locked, or changed its network, may hold a connection that is dead.
  function check() {
    if (stopped) return;
    if (Date.now() - lastHeard > 12000) open();
    else send({ do: "look" });
  }

  open();
  setInterval(check, 5000);
  addEventListener("online", check);
  document.addEventListener("visibilitychange", () => !document.hidden && check());
  return send;
}
