// The street map. MapLibre draws it, with the page's own picture of the surface under the labels.

import { lonLat, MAX_ZOOM, MIN_ZOOM } from "./camera.js";
import { LAND } from "./words.js";

const PATIENCE_MS = 8000;
const BACKGROUND = { id: "land", type: "background", paint: { "background-color": LAND } };
const VERTEX_SHADER = `
  attribute vec2 corner;
  uniform vec4 box;
  varying vec2 place;
  void main() {
    place = corner;
    gl_Position = vec4((2.0 * (box.xy + corner * box.zw) - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
  }`;
const FRAGMENT_SHADER = `
  precision highp float;
  uniform sampler2D picture;
  uniform float opacity;
  varying vec2 place;
  void main() {
    gl_FragColor = texture2D(picture, place) * opacity;
  }`;

/** Draws a canvas in MapLibre's WebGL context. */
class Projector {
  constructor(gl) {
    Object.assign(this, {
      gl,
      program: gl.createProgram(),
      corners: gl.createBuffer(),
      texture: gl.createTexture(),
    });
    for (const [type, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.bindAttribLocation(this.program, 0, "corner");
    gl.linkProgram(this.program);
    gl.bindBuffer(gl.ARRAY_BUFFER, this.corners);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array([0, 0, 1, 0, 0, 1, 1, 1]), gl.STATIC_DRAW);
  }

  /** With `multiplies`, it tints what is there, as ink does, rather than covering it. */
  draw({ canvas, painted, view }, opacity, multiplies) {
    const { gl, program } = this;
    gl.activeTexture(gl.TEXTURE0);
    gl.bindTexture(gl.TEXTURE_2D, this.texture);
    if (painted !== this.uploaded) {
      this.uploaded = painted;
      gl.pixelStorei(gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL, true);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, canvas);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    }
    const { left, top, width, height } = view.boxOf(painted);
    const box = [left / view.width, top / view.height, width / view.width, height / view.height];
    gl.useProgram(program);
    gl.uniform4fv(gl.getUniformLocation(program, "box"), box);
    gl.uniform1f(gl.getUniformLocation(program, "opacity"), opacity);
    gl.bindBuffer(gl.ARRAY_BUFFER, this.corners);
    gl.enableVertexAttribArray(0);
    gl.vertexAttribPointer(0, 2, gl.FLOAT, false, 0, 0);
    gl.disable(gl.DEPTH_TEST);
    if (multiplies) gl.blendFunc(gl.DST_COLOR, gl.ONE_MINUS_SRC_ALPHA);
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
  }
}

/** What `promise` gives; or if it fails, an error with this reason. */
function orElse(promise, reason) {
  return promise.catch(() => Promise.reject(new Error(reason)));
}

function loadLibrary({ library, integrity }) {
  return new Promise((onload, onerror) => {
    const script = { src: library, integrity, crossOrigin: "anonymous", onload, onerror };
    document.head.append(Object.assign(document.createElement("script"), script));
  });
}

function hostOf(address) {
  return address.split("/")[2].split("@").at(-1).replace("{s}.", "");
}

async function fetchStyle({ address, subdomain, credit }) {
  if (credit) {
    const tiles = [address.replace("{s}", subdomain).replace("{r}", "{ratio}").replace("{-y}", "{y}")];
    const scheme = address.includes("{-y}") ? "tms" : "xyz";
    const source = {
      type: "raster",
      tiles,
      scheme,
      tileSize: 256,
      maxzoom: 19,
      attribution: credit,
    };
    return {
      version: 8,
      sources: { tiles: source },
      layers: [BACKGROUND, { id: "tiles", type: "raster", source: "tiles" }],
    };
  }
  const style = await (await fetch(address)).json();
  // The surface is flat Web Mercator, whatever the style would have.
  const { projection: _projection, terrain: _terrain, pitch: _pitch, bearing: _bearing, ...flat } = style;
  const isLabel = (layer) => layer.type === "symbol";
  return {
    ...flat,
    layers: [...style.layers.filter((layer) => !isLabel(layer)), ...style.layers.filter(isLabel)],
  };
}

export class Streets {
  #hasStyle = false;
  #lacksTiles = false;

  /** Whether MapLibre draws the ground and the surface, and the page's own canvases are to be hidden. */
  get isShown() {
    return this.#hasStyle && !this.#lacksTiles;
  }

  /** `picture` gives the surface's canvas, the view that it was painted for, the present one and the opacity. */
  constructor(elements, picture, onChange) {
    Object.assign(this, { elements, picture, onChange });
  }

  /** Never fails: `onChange` is told the reason if there are no streets. */
  async load(source) {
    const [library, host] = [source.library, source.address].map(hostOf);
    const unless = (reason) => (navigator.onLine ? reason : "there is no network connection");
    // Some firewalls give no answer at all, and some lines are only slow.
    const waiting = setTimeout(() => this.onChange("the network is slow, or blocks it"), PATIENCE_MS);
    this.elements.streets.setAttribute("aria-busy", "true");
    try {
      await orElse(loadLibrary(source), unless(`the map library could not be loaded from ${library}`));
      await orElse(this.#start(), "this browser has no WebGL");
      const styled = fetchStyle(source).then((style) => this.#add(style));
      await orElse(styled, unless(`its style could not be loaded from ${host}`));
      this.#watch(host);
    } catch (error) {
      this.#stop(error.message);
    }
    clearTimeout(waiting);
    await this.map?.once("idle");
    this.elements.streets.setAttribute("aria-busy", "false");
  }

  async #start() {
    this.map = new maplibregl.Map({
      container: this.elements.streets,
      style: { version: 8, sources: {}, layers: [BACKGROUND] },
      interactive: false,
      trackResize: false,
      attributionControl: false,
      minZoom: MIN_ZOOM,
      maxZoom: MAX_ZOOM,
      transformConstrain: (center, zoom) => ({ center, zoom }), // the page's camera decides
    });
    this.map.on("webglcontextlost", () => this.#stop("the browser has stopped WebGL. Reload the page"));
    this.follow();
    await this.map.once("style.load");
  }

  async #add(style) {
    const { map } = this;
    await new Promise((resolve, reject) => {
      // A style that is not valid gives an error, and is never loaded.
      map.once("error", reject);
      map.once("style.load", resolve);
      map.setStyle(style, { diff: false });
    });
    // Two coats, which together have the opacity that was asked for. The first tints the ground, so that water
    // and buildings show through pale classes. Only the second covers the roads, so they show through dark ones.
    const roads =
      style.layers[style.layers.findLastIndex((layer) => !["line", "symbol"].includes(layer.type)) + 1];
    const labels = style.layers.find((layer) => layer.type === "symbol");
    this.#coat("kdeheat-under", roads, (opacity) => 1 - 1 / (1 + opacity + opacity ** 2), true);
    this.#coat("kdeheat-over", labels, (opacity) => opacity ** 3, false);
    this.elements.credit.append(new maplibregl.AttributionControl({ compact: false }).onAdd(map));
    this.#hasStyle = true;
    this.onChange();
  }

  #coat(id, before, share, multiplies) {
    const render = (gl) => {
      const picture = this.picture();
      this.projector ??= new Projector(gl);
      this.projector.draw(picture, share(picture.opacity), multiplies);
    };
    this.map.addLayer({ id, type: "custom", render }, before?.id);
  }

  /** A style may load though its tiles do not. */
  #watch(host) {
    let hasTiles = false;
    this.map.on("error", (event) => {
      if (event.sourceId && !hasTiles) {
        this.#lacksTiles = true;
        this.onChange(`its tiles could not be loaded from ${host}`);
      }
      this.map?.triggerRepaint(); // or it would never be idle
    });
    this.map.on("sourcedata", (event) => {
      if (hasTiles || event.tile?.state !== "loaded") return;
      hasTiles = true;
      this.#lacksTiles = false;
      this.onChange();
    });
  }

  #stop(reason) {
    this.#hasStyle = false;
    this.onChange(reason);
    const { map } = this;
    this.map = null;
    setTimeout(() => map?.remove());
    this.elements.credit.replaceChildren();
  }

  /** Moves to the page's view, within this frame. */
  follow() {
    const { view } = this.picture();
    if (!this.map) return;
    const size = [view.width, view.height, devicePixelRatio].join();
    if (size !== this.size) this.map.resize();
    this.size = size;
    this.map.jumpTo({ center: lonLat(view.x, view.y), zoom: view.zoom });
    if (this.isShown) this.map.redraw();
  }
}
