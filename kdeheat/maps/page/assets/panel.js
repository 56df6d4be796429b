// The legend and the controls.

import { byId, element } from "./words.js";

const METHOD_NAMES = {
  default: "Default",
  breaks: "Chosen limits",
  volume: "Equal shares of the total",
  rounded: "Shares, with round limits",
  natural: "Natural breaks",
  equal: "Equal intervals",
  quantile: "Quantiles",
  log: "Logarithmic",
  continuous: "Continuous",
};
const PLAY_MS = 15000;

function swatch(fill, className = "swatch") {
  const made = element("div", { className });
  if (fill) made.style.setProperty("--fill", fill);
  return made;
}

function ramp({ entries, ticks }) {
  const stops = entries.map(({ colour }, i) => `${colour} 0 ${(100 * (i + 1)) / entries.length}%`);
  const labels = ticks.map(([place, text]) => {
    const label = element("span", {}, text);
    Object.assign(label.style, {
      left: `${100 * place}%`,
      translate: place % 1 ? "-50%" : `${-100 * place}%`,
    });
    return label;
  });
  return [
    swatch(`linear-gradient(90deg, ${stops})`, "swatch ramp"),
    element("div", { className: "ticks" }, ...labels),
  ];
}

export function showLegend(classes) {
  const row = ({ colour, label, meaning }, className = "") =>
    element(
      "li",
      { className },
      swatch(colour),
      element("div", {}, label, meaning && element("small", {}, meaning)),
    );
  const rows = classes.ticks.length ? [] : classes.entries.map((entry) => row(entry)).reverse();
  if (classes.faded && classes.entries.length && !classes.is_plain) {
    const { colour } = classes.entries.at(-1);
    rows.push(
      row({ label: classes.faded, colour: `linear-gradient(90deg, ${colour}20, ${colour})` }, "faded"),
    );
  }
  if (classes.no_data && !classes.is_plain) rows.push(row({ label: classes.no_data }, "no-data"));
  const note = classes.entries.length ? classes.note : "The map is empty: no place has a value.";
  byId("legend").replaceChildren(
    element("h2", { dir: "auto" }, classes.title),
    ...(classes.ticks.length ? ramp(classes) : []),
    element("ul", {}, ...rows),
    note ? element("small", {}, note) : "",
  );
}

/** A list to choose from, if there is a choice. */
function offer(id, names, choose) {
  const list = byId(id);
  list.append(...names.map((name) => element("option", {}, name)));
  list.addEventListener("change", () => choose(list.selectedIndex));
  byId(`${id}-row`).hidden = names.length < 2;
}

export function offerClasses(classes, choose) {
  offer(
    "method",
    classes.map(({ name }) => METHOD_NAMES[name] ?? name),
    choose,
  );
}

export function offerBands(names, by, choose) {
  if (by) byId("band-label").textContent = by;
  offer("band", names, choose);
  if (names.length === 1 && names[0]) byId("legend").before(element("p", { dir: "auto" }, names[0]));
}

/** A slider with play. `choose` gives a promise, so that playing waits for each period to be shown. */
export function offerPeriods(names, choose) {
  const [slider, play, label] = ["period", "play", "period-name"].map(byId);
  const interval = Math.max(80, Math.min(700, PLAY_MS / names.length));
  let playing = null;
  const name = () => {
    label.textContent = names[slider.valueAsNumber];
    slider.setAttribute("aria-valuetext", label.textContent);
  };
  const setPlaying = (run) => {
    playing = run;
    play.setAttribute("aria-pressed", String(run !== null));
  };
  slider.max = names.length - 1;
  label.style.minWidth = `${Math.max(...names.map((each) => each.length))}ch`;
  slider.addEventListener("input", () => {
    setPlaying(null);
    name();
    choose(slider.valueAsNumber);
  });
  play.addEventListener("click", async () => {
    const run = playing ? null : Symbol();
    setPlaying(run);
    while (run && playing === run) {
      slider.value = (slider.valueAsNumber + 1) % names.length;
      name();
      await Promise.all([
        choose(slider.valueAsNumber),
        new Promise((resolve) => setTimeout(resolve, interval)),
      ]);
    }
  });
  byId("timeline").hidden = false;
  name();
}

export function offerOpacity(opacity, choose) {
  const slider = byId("opacity");
  const apply = () => {
    document.body.style.setProperty("--opacity", slider.valueAsNumber / 100);
    choose(slider.valueAsNumber / 100);
  };
  slider.value = 100 * opacity;
  slider.addEventListener("input", apply);
  apply();
}

export function offerLayers(layers, onChange) {
  for (const layer of layers) {
    const box = element("input", { type: "checkbox", checked: true });
    const sample = element("canvas", {});
    layer.paintSample(sample);
    box.addEventListener("change", () => {
      layer.isShown = box.checked;
      onChange();
    });
    byId("layers").append(element("label", {}, box, sample, element("span", { dir: "auto" }, layer.name)));
  }
}
