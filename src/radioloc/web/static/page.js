// Asks for the view four times a second, and shows it. Users' text only ever becomes textContent.

import { HuntMap } from "./map.js";

const PERIOD_MS = 250, PATIENCE_MS = 5000, STALE_S = 5, METER_SPAN_DB = 50;
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const $ = (id) => document.getElementById(id);

let emitter = new URLSearchParams(location.hash.slice(1)).get("emitter") ?? "";
let map, view, tone, fix, positionTrouble = "", isLocating = false, listedAt = 0;

function metres(value) {
  return value >= 1000 ? `${(value / 1000).toFixed(1)} km` : `${value.toFixed(value < 10 ? 1 : 0)} m`;
}

function counted(count, one, many = `${one}s`) {
  return `${count} ${count === 1 ? one : many}`;
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showLines(id, lines) {
  if ($(id).textContent !== lines.join("")) $(id).replaceChildren(...lines.map((line) => element("li", line)));
}

function showText(id, text) {
  $(id).hidden = !text;
  $(id).textContent = text;
}

function showMeter(level) {
  const isFresh = Boolean(level) && level.silence_s < STALE_S;
  const share = level ? Math.max(0, 1 + (level.rss - level.peak - 5) / METER_SPAN_DB) : 0;
  $("chosen").textContent = level?.label ?? "Listening…";
  $("rss").textContent = level ? level.rss.toFixed(0).replace("-", "−") : "–";
  $("level").classList.toggle("stale", !isFresh);
  $("bar").firstChild.style.width = `${100 * share}%`;
  $("heard").textContent = !level ? "" : `${counted(level.readings, "reading")}, `
    + (isFresh ? `best ${level.peak.toFixed(0)}` : `silent for ${level.silence_s.toFixed(0)} s`);
  // The pitch follows the level itself, an octave to 20 dB, so a new best still sounds higher.
  sound(isFresh ? 440 * 2 ** ((level.rss - (tone?.middle ?? 0)) / 20) : 0);
}

function sound(pitchHz) {
  if (!tone) return;
  tone.volume.gain.setTargetAtTime(pitchHz ? 0.15 : 0, tone.context.currentTime, 0.03);
  if (pitchHz) tone.voice.frequency.setTargetAtTime(Math.min(Math.max(pitchHz, 120), 4000), tone.context.currentTime, 0.05);
}

function toggleTone() {
  if (tone) {
    tone.context.close();
    tone = undefined;
  } else {
    const context = new AudioContext(), voice = context.createOscillator(), volume = new GainNode(context, { gain: 0 });
    voice.connect(volume).connect(context.destination);
    voice.start();
    tone = { context, voice, volume, middle: view?.chosen?.rss ?? -70 };
  }
  $("tone").setAttribute("aria-pressed", Boolean(tone));
}

function showAnswer() {
  const source = view.source ?? view.tracks?.find((track) => track.emitter === view.chosen?.emitter);
  $("answer").hidden = !source;
  if (source) {
    const [first, second] = source.at;
    $("radius").textContent = metres(source.radius95_m);
    $("place").textContent = view.geographic ? `${first.toFixed(6)}, ${second.toFixed(6)}` : `x ${second.toFixed(1)}, y ${first.toFixed(1)}`;
  }
  $("advice").hidden = !view.next || Boolean(view.vehicle?.status);
  if (view.next) {
    $("arrow").style.rotate = `${view.next.bearing_deg}deg`;
    const isThere = view.next.distance_m < 0.5;
    $("arrow").style.opacity = isThere ? 0.15 : 1;
    $("distance").textContent = isThere ? "Listen here" : `Go ${metres(view.next.distance_m)}`;
    $("bearing").textContent = view.geographic && !isThere ? COMPASS[Math.round(view.next.bearing_deg / 45) % 8] : "";
  }
}

// Rows keep their places for a few seconds, so that none moves from under a finger.
function showEmitters() {
  const list = $("emitters"), rows = new Map([...list.children].map((row) => [row.value, row]));
  const mayReorder = Date.now() - listedAt > 3000 && !list.matches(":hover, :has(:focus-visible)");
  const listed = view.emitters.map((level) => {
    const row = rows.get(level.emitter) ?? Object.assign(element("button", ""), { value: level.emitter });
    if (!row.firstChild) row.append(element("span", level.label), element("b", ""));
    row.lastChild.textContent = level.rss.toFixed(0).replace("-", "−");
    row.classList.toggle("stale", level.silence_s > STALE_S);
    row.setAttribute("aria-pressed", level.emitter === view.chosen?.emitter);
    return row;
  });
  if (mayReorder || !listedAt) {
    if (listed.length !== rows.size || listed.some((row, at) => row !== list.children[at])) list.replaceChildren(...listed);
    listedAt = Date.now();
  } else if (rows.size < listed.length) {
    list.append(...listed.filter((row) => !row.parentNode));
  }
  $("find").placeholder = `Find among ${counted(view.emitter_count, "emitter")}`;
}

function showMap() {
  if (map?.geographic !== Boolean(view.geographic)) {
    map?.leaflet.remove();
    map = new HuntMap(view, { onTap, onMoved: () => { $("fit").hidden = false; } });
  }
  const levels = (view.trail ?? []).map((point) => point[2]);
  const weakest = Math.min(...levels), strongest = Math.max(...levels, weakest + 1);
  $("legend").hidden = !levels.length;
  $("weakest").textContent = weakest.toFixed(0);
  $("strongest").textContent = `${strongest.toFixed(0)} dB`;
  map.show(view, [weakest, strongest]);
}

function hint() {
  if (view.position_from === "tap") {
    return view.position_left_s ? `Stand still for ${Math.ceil(view.position_left_s)} s` : "Tap the map where you stand";
  }
  return view.position_from === "page" && !view.position_left_s ? "Waiting for this browser's position" : "";
}

async function tellPosition(position) {
  try {
    const answer = await fetch("api/position", {
      method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(position),
    });
    positionTrouble = answer.ok ? "" : await answer.text();
  } catch {
    positionTrouble = "the last position did not reach radioloc";
  }
}

function onTap({ lat, lng }) {
  if (view.position_from === "tap") tellPosition(map.geographic ? { lat, lon: lng } : { x: lng, y: lat });
}

// A browser reports only changes, and stops when the screen is off. So the last fix is repeated
// while the page is in sight, and the screen is kept on.
function locate() {
  isLocating = true;
  if (!isSecureContext) {
    positionTrouble = "a browser gives its position only to a secure page; start radioloc with --tls";
    return;
  }
  const stayAwake = () => navigator.wakeLock?.request().catch(() => {});
  stayAwake();
  document.addEventListener("visibilitychange", () => { fix = undefined; if (!document.hidden) stayAwake(); });
  navigator.geolocation.watchPosition(({ coords }) => {
    fix = { lat: coords.latitude, lon: coords.longitude, accuracy_m: coords.accuracy };
  }, (error) => {
    fix = undefined;
    positionTrouble = `no position: ${error.message || "the browser has none"}`;
  }, { enableHighAccuracy: true });
  setInterval(() => fix && view.position_from === "page" && tellPosition(fix), 500);
}

function show() {
  showMeter(view.chosen);
  showAnswer();
  showEmitters();
  showMap();
  showText("hint", hint());
  showText("status", view.vehicle?.status ? `Vehicle: ${view.vehicle.status}` : "");
  showLines("warnings", [positionTrouble, ...view.warnings].filter(Boolean));
  showLines("counts", (view.counts ?? []).map(({ zone, people, low, high }) => `${zone}: ${counted(people, "person", "people")} (${low} to ${high})`));
  $("title").textContent = view.title;
  if (view.position_from === "page" && !isLocating) locate();
}

async function poll() {
  const query = new URLSearchParams({ emitter, find: $("find").value });
  const answer = await fetch(`api/view?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : undefined)).catch(() => undefined);
  setTimeout(poll, answer ? PERIOD_MS : 4 * PERIOD_MS);
  $("offline").hidden = Boolean(answer);
  if (!answer) return sound(0);
  if (query.get("find") !== view?.find) listedAt = 0;
  view = { ...answer, find: query.get("find") };
  show();
}

$("tone").onclick = toggleTone;
$("fit").onclick = () => {
  map.follows = $("fit").hidden = true;
  map.fit(view, true);
};
$("emitters").onclick = (event) => {
  emitter = event.target.closest("button")?.value ?? emitter;
  history.replaceState(null, "", `#${new URLSearchParams({ emitter })}`);
};
poll();
