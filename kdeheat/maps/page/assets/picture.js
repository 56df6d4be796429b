// The map as one flat picture: to print, and to save with its title, legend and caption.

import { byId, element, FONT, INK, LAND, MUTED } from "./words.js";

const RATIO = 2;
const SIDE_WIDTH = 340;
const PADDING = 22;
const MOST_LISTED = 10;

function canvasOf(width, height) {
  const canvas = element("canvas", { width: Math.round(RATIO * width), height: Math.round(RATIO * height) });
  const context = canvas.getContext("2d");
  context.scale(RATIO, RATIO);
  context.textBaseline = "middle";
  return context;
}

/** What the map shows now, with its pins, its scale bar and the street map's credit. */
export function flatMap(page) {
  const { view, streets } = page;
  page.paintNow();
  const context = canvasOf(view.width, view.height);
  const lay = (canvas, opacity = 1) => {
    context.globalAlpha = opacity;
    context.drawImage(canvas, 0, 0, view.width, view.height);
  };
  context.fillStyle = LAND;
  context.fillRect(0, 0, view.width, view.height);
  if (streets.isShown) {
    // WebGL keeps a picture only until the browser has shown it, so it is drawn again just before.
    streets.follow();
    lay(streets.map.getCanvas());
  } else {
    lay(byId("ground"));
    lay(byId("surface"), page.opacity);
  }
  lay(byId("marks"));
  for (const { label, at } of page.hotspots.shownPins()) drawPin(context, label, ...at);
  drawFoot(context, view);
  return context.canvas;
}

function drawPin(context, label, left, top) {
  Object.assign(context, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 1.25, textAlign: "center" });
  context.stroke(new Path2D(`M${left} ${top}v-9`));
  context.beginPath();
  context.arc(left, top - 20, 10.5, 0, 2 * Math.PI);
  context.fill();
  context.stroke();
  Object.assign(context, { fillStyle: INK, font: `650 11.5px ${FONT}` });
  context.fillText(label, left, top - 19.5);
}

function drawFoot(context, { width, height }) {
  const scale = byId("scale");
  const write = (text, left, top, textAlign) => {
    Object.assign(context, { font: `11px ${FONT}`, textAlign, fillStyle: INK });
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    context.strokeText(text, left, top, width - 16);
    context.fillText(text, left, top, width - 16);
  };
  const credit = byId("credit").textContent.trim();
  const bottom = height - (credit ? 24 : 10);
  write(credit, width - 8, height - 10, "right");
  write(scale.textContent, 17, bottom - 9, "left");
  Object.assign(context, { strokeStyle: INK, lineWidth: 1.5 });
  context.stroke(new Path2D(`M12 ${bottom - 4}v4h${Number.parseFloat(scale.style.width)}v-4`));
}

/** Writes down a column, and wraps text to its width. */
class Column {
  top = PADDING;

  constructor(context) {
    this.context = context;
  }

  text(text, size, { weight = 400, colour = INK, indent = 0 } = {}) {
    const { context } = this;
    Object.assign(context, { font: `${weight} ${size}px ${FONT}`, fillStyle: colour, textAlign: "left" });
    const room = SIDE_WIDTH - 2 * PADDING - indent;
    const isTooWide = (line) => context.measureText(line.trimEnd()).width > room;
    // A word that is too long for a line, as Chinese text is, breaks between its characters.
    const words = text.split(/(?<= )/).flatMap((word) => (isTooWide(word) ? [...word] : word));
    const lines = [""];
    for (const word of words) {
      if (isTooWide(lines.at(-1) + word)) lines.push(word);
      else lines[lines.length - 1] += word;
    }
    for (const line of lines) {
      context.fillText(line, PADDING + indent, this.top + 0.7 * size);
      this.top += 1.4 * size;
    }
  }

  /** A row of the legend. `drawSymbol` is given the box of its symbol. */
  row(drawSymbol, label, meaning) {
    const { top } = this;
    this.text(label, 14, { indent: 34 });
    if (meaning) this.text(meaning, 12, { colour: MUTED, indent: 34 });
    drawSymbol(PADDING, top, 22, this.top - top + 3);
    this.top += 3;
  }
}

/** Returns the height that it takes. */
function drawSide(context, page) {
  const { classes, opacity } = page;
  const column = new Column(context);
  const swatch =
    (colour, alpha = 1) =>
    (...box) => {
      for (const [fillStyle, globalAlpha] of [
        [LAND, 1],
        [colour, alpha * opacity],
      ]) {
        Object.assign(context, { fillStyle, globalAlpha }).fillRect(...box);
      }
      context.globalAlpha = 1;
    };
  column.text(document.title, 21, { weight: 650 });
  if (page.band.name) column.text(page.band.name, 16);
  column.top += 16;
  column.text(classes.title, 14, { weight: 650 });
  column.top += 6;
  const { entries, ticks } = classes;
  const colourAt = (place) =>
    entries[Math.min(Math.floor(place * entries.length), entries.length - 1)].colour;
  const rows = ticks.length ? ticks.map(([place, label]) => ({ label, colour: colourAt(place) })) : entries;
  for (const { colour, label, meaning } of rows.toReversed()) column.row(swatch(colour), label, meaning);
  column.top += 8;
  if (!classes.is_plain) {
    if (classes.no_data) column.row((...box) => hatch(context, ...box), classes.no_data);
    if (classes.faded && entries.length) column.row(swatch(entries.at(-1).colour, 0.25), classes.faded);
  }
  for (const label of document.querySelectorAll("#layers label:has(:checked)")) {
    const sample = label.querySelector("canvas");
    column.row((left, top) => context.drawImage(sample, left, top + 4, 22, 12), label.textContent);
  }
  const pinned = page.hotspots.shownPins().length ? page.band.hotspots.slice(0, MOST_LISTED) : [];
  if (pinned.length) {
    column.top += 8;
    if (!classes.is_plain) column.text(page.data.rankingTitle, 14, { weight: 650 });
    for (const { label, name, value } of pinned)
      column.text(`${label}.  ${page.textOf(value)}   ${name}`, 12);
    column.top += 8;
  }
  const notes = [classes.note, ...[...byId("caption").children].map((line) => line.textContent)];
  for (const note of notes.filter(Boolean)) {
    column.top += 6;
    column.text(note, 12, { colour: MUTED });
  }
  return column.top + PADDING;
}

function hatch(context, left, top, width, height) {
  Object.assign(context, { strokeStyle: "#a9afb0", lineWidth: 1 });
  context.strokeRect(left, top, width, height - 3);
  for (const share of [0.33, 0.66, 1]) {
    context.stroke(new Path2D(`M${left} ${top + share * (height - 3)}L${left + share * width} ${top}`));
  }
}

export function savePicture(page) {
  const { width, height } = page.view;
  const whole = Math.max(height, drawSide(canvasOf(1, 1), page));
  const context = canvasOf(SIDE_WIDTH + width, whole);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, SIDE_WIDTH + width, whole);
  drawSide(context, page);
  context.drawImage(flatMap(page), SIDE_WIDTH, 0, width, height);
  const name = [document.title.replace(/\.\w{2,7}$/, ""), page.band.name].filter(Boolean).join(" ");
  context.canvas.toBlob((blob) => {
    const link = element("a", { href: URL.createObjectURL(blob), download: `${name}.png` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

/** A printer gets a still copy of the map, since WebGL's picture is gone by the time that it is laid out. */
export function printFlat(page) {
  const freeze = () => {
    if (!byId("still").firstChild) byId("still").append(flatMap(page));
  };
  const thaw = () => byId("still").replaceChildren();
  addEventListener("beforeprint", freeze);
  addEventListener("afterprint", thaw);
  // Safari and some tools change the media with no such events.
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? freeze() : thaw()));
}
