// Shows the surface at once, from the file alone, and then adds the streets.

import { followGestures } from "./gestures.js";
import { Ground } from "./ground.js";
import { Layer } from "./layers.js";
import { Page } from "./page.js";
import { offerBands, offerClasses, offerLayers, offerOpacity, offerPeriods } from "./panel.js";
import { printFlat, savePicture } from "./picture.js";
import { unpackLevels } from "./unpack.js";
import { byId } from "./words.js";

const SURFACE_OPACITY = 0.8;

async function openPage(data) {
  const unpacked = data.layers.map((layer, index) => {
    const order = data.layers.slice(0, index).filter(({ kind }) => kind === layer.kind).length;
    return Layer.unpack(layer, order);
  });
  const page = new Page(data, await unpackLevels(data.levels), await Promise.all(unpacked));
  page.ground = data.ground && (await Ground.unpack(data.ground));
  byId("ranking-title").textContent = data.rankingTitle;
  const { camera } = page;
  await page.showBand(0);

  const names = data.bands.map(({ name }) => name);
  if (data.isTimeline && names.length > 1) {
    offerPeriods(names, (index) => page.showBand(index));
    camera.covered = byId("foot").offsetHeight;
  } else {
    offerBands(names, data.by, (index) => page.showBand(index));
  }
  offerClasses(data.classes, (index) => page.showClasses(data.classes[index]));
  offerOpacity(data.layers.some(({ kind }) => kind === "streets") ? 1 : SURFACE_OPACITY, (opacity) =>
    page.showOpacity(opacity),
  );
  offerLayers(
    page.layers.filter((layer) => !layer.codes && layer.kind !== "hotspots"),
    () => page.repaint(),
  );

  camera.refit();
  // While it is printed, the map has no size, and its view must stay.
  new ResizeObserver(() => byId("stage").clientWidth && camera.refit()).observe(byId("stage"));
  followGestures(byId("map"), camera, page.readout);
  byId("zoom-in").addEventListener("click", () => camera.zoomBy(1));
  byId("zoom-out").addEventListener("click", () => camera.zoomBy(-1));
  byId("zoom-all").addEventListener("click", () => camera.glide(...camera.whole()));
  byId("save").addEventListener("click", () => savePicture(page));
  printFlat(page);
  addEventListener("keydown", (event) => event.key === "Escape" && page.readout.hold(null));
  if (data.streets) requestAnimationFrame(() => page.streets.load(data.streets));
}

if ("DecompressionStream" in window) {
  openPage(JSON.parse(byId("data").textContent));
} else {
  const textContent = "This browser is too old to show the map. Open the file in one from 2023 or later.";
  Object.assign(byId("notice"), { hidden: false, textContent });
}
