// Numbers and places as people read them, and elements that hold users' text as text.

// As in page.css, for what is drawn on a canvas.
export const INK = "#1d2628";
export const MUTED = "#5d696c";
export const LAND = "#f2f3f0";
export const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif';

export function byId(id) {
  return document.getElementById(id);
}

/** Strings among the children become text, never markup. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function digitsOf(value, digits) {
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(digits - 1).replace(/\.?0*e/, "e");
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** As the legend has it: to three digits, or to more if the `span` of all the values is narrow. */
export function valueText(value, { faintest, span, areAmounts }, { kind, factor }) {
  if (kind === "log-risk") return `${digitsOf(Math.exp(value), 3)}x`;
  if (kind === "share") return `${digitsOf(value < faintest ? 0 : 100 * value, 3)}%`;
  if (Math.abs(value) < faintest)
    return areAmounts && value > 0 ? `under ${digitsOf(faintest * factor, 1)}` : "0";
  const extra = span ? Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(span)) : 0;
  return digitsOf(value * factor, Math.min(3 + Math.max(extra, 0), 15));
}

/** With as many decimals as a pixel at `scale` tells. */
export function placeText([lon, lat], scale) {
  const decimals = Math.max(1, Math.min(6, Math.ceil(Math.log10(scale / 360))));
  const degrees = (value, ways) => `${Math.abs(value).toFixed(decimals)}° ${ways[value < 0 ? 1 : 0]}`;
  return `${degrees(lat, "NS")}, ${degrees(lon, "EW")}`;
}

/** A round length of at most 140 pixels, across the middle of the view. */
export function showScale(bar, view, latitude) {
  const most = 140 * view.metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((factor) => factor * power <= most * 1.000001);
  const length = metres < 1000 ? `${digitsOf(metres, 1)} m` : `${digitsOf(metres / 1000, 1)} km`;
  // On a map of a continent, the scale holds only at one latitude.
  const where =
    view.height / view.scale > 0.04 ? ` at ${Math.abs(latitude).toFixed(0)}°${latitude < 0 ? "S" : "N"}` : "";
  bar.textContent = length + where;
  bar.style.width = `${metres / view.metresPerPixel}px`;
}
