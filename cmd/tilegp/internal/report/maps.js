// @ts-check
// Draws the report's maps from the JSON in #atlas, which atlas.go writes.
// Text from the user's files reaches the page only through textContent and fillText.

/**
 * @typedef {{step: number, bytes: string}} Packed Numbers as pack.go encodes them.
 * @typedef {{name: string, unit: string, kind: "longitude" | "latitude" | "date" | "number"}} Axis
 * @typedef {{label: string, x: Packed, y: ?Packed, lines: ?Packed, size: number[], cells: boolean}} Marks
 * @typedef {{box: number[], stretch: number, slices: Marks[]}} Layout
 * @typedef {{layout: number, palette: string, low: number, high: number, logarithmic: boolean,
 *   values: Packed[], band: ?Packed[], rings: ?number[][], legend: string}} Layer
 * @typedef {{axes: Axis[], palettes: Object<string, string[]>, layouts: Layout[], maps: Layer[]}} Atlas
 * @typedef {{marks: Marks, x: Float64Array, y: Float64Array, values: Float64Array, lines: ?Float64Array,
 *   band: Float64Array[], rings: number[]}} Slice What a map shows at a time. Along one coordinate, y is the values.
 * @typedef {{x: number, y: number}} Point
 * @typedef {{x: number, y: number, zoom: number}} View The point in the middle, and the magnification.
 */

/** @type {Atlas} */
const atlas = JSON.parse(find(document, "#atlas", HTMLScriptElement).text);
const FONT = "12px system-ui, sans-serif", INK = "#1d2329", MUTED = "#56616c", GRID = "#e8ebee";
const MOST_ZOOM = 1e5, MOST_DISCS = 6000, DAY = 86400e3;

/**
 * @template {Element} T
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
function find(parent, selector, type) {
  const element = parent.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page lacks ${selector}`);
  return element;
}

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @type {Map<Packed, Promise<Float64Array>>} */
const unpacked = new Map();

/** @type {(packed: Packed) => Promise<Float64Array>} */
function unpack(packed) {
  const values = unpacked.get(packed) ?? decode(packed);
  unpacked.set(packed, values);
  return values;
}

/** @type {(packed: Packed) => Promise<Float64Array>} */
async function decode(packed) {
  const compressed = new Blob([Uint8Array.from(atob(packed.bytes), (letter) => letter.charCodeAt(0))]);
  const bytes = new Uint8Array(await new Response(compressed.stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
  const values = new Float64Array(bytes.length);
  let count = 0, steps = 0, zigzag = 0, weight = 1;
  for (const byte of bytes) {
    zigzag += (byte & 127) * weight;
    weight *= 128;
    if (byte < 128) {
      steps += zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
      values[count++] = steps * packed.step;
      zigzag = 0;
      weight = 1;
    }
  }
  return values.subarray(0, count);
}

/** @type {(value: number) => string} Without the rounding errors of a multiple of a step. */
function decimal(value) {
  const rounded = Number(value.toPrecision(14)), size = Math.abs(rounded);
  return (size >= 1e9 || (size < 1e-4 && size > 0) ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

/** @type {(value: number, kind: Axis["kind"]) => string} */
function spell(value, kind) {
  switch (kind) {
    case "date":
      return new Date(Math.round(value * DAY / 1000) * 1000).toISOString().replace(/(T00:00)?(:00)?\.000Z$/, "").replace("T", " ");
    case "longitude": {
      const east = Number((value - 360 * Math.round(value / 360)).toFixed(9));
      return decimal(Math.abs(east)) + "°" + (east % 180 === 0 ? "" : east > 0 ? "E" : "W");
    }
    case "latitude":
      return decimal(Math.abs(value)) + "°" + (value === 0 ? "" : value > 0 ? "N" : "S");
    default:
      return decimal(value);
  }
}

/** @type {(low: number, high: number) => number[]} Round values at about even ratios, and at most seven. */
function logTicks(low, high) {
  const decades = Math.log10(high / low), values = [];
  const digits = decades < 1 ? [1, 1.4, 2, 3, 5, 7] : decades < 1.7 ? [1, 2, 5] : [1, 3];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    values.push(...digits.map((digit) => digit * 10 ** power));
  }
  return values.filter((value) => value >= low && value <= high);
}

/** @type {(low: number, high: number, most: number, kind: Axis["kind"]) => number[]} At most so many round values. */
function ticks(low, high, most, kind) {
  const least = (high - low) / Math.max(most, 2), power = 10 ** Math.floor(Math.log10(least));
  let steps = [1, 2, 5, 10].map((factor) => factor * power);
  if (kind === "date" && least > 14) return monthTicks(low, high, least / 30.44);
  if (kind === "date" && least < 1) steps = [1, 5, 15, 60, 180, 360, 720, 1440].map((minutes) => minutes / 1440);
  if ((kind === "longitude" || kind === "latitude") && least > 10) steps = [15, 30, 60, 90, 180];
  const step = steps.find((size) => size >= least) ?? least, values = [];
  for (let k = Math.ceil(low / step - 1e-9); k <= high / step + 1e-9 && values.length <= most + 2; k++) values.push(k * step + 0);
  return kind === "latitude" ? values.filter((value) => Math.abs(value) <= 90) : values;
}

/** @type {(low: number, high: number, least: number) => number[]} The first days of months that are at least so many apart. */
function monthTicks(low, high, least) {
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600].find((months) => months >= least) ?? 1200 * Math.ceil(least / 1200), days = [];
  for (let month = step * Math.floor(low / 30.44 / step - 1), day = low; day <= high; month += step) {
    day = Date.UTC(1970, month) / DAY;
    if (day >= low && day <= high) days.push(day);
  }
  return days;
}

/** @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D} A cleared context that draws in CSS pixels. */
function cleared(canvas) {
  const ratio = clamp(devicePixelRatio, 1, 3), context = canvas.getContext("2d");
  if (!context) throw new Error("the browser has no canvas");
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * ratio));
  canvas.height = Math.max(1, Math.round(canvas.clientHeight * ratio));
  context.scale(ratio, ratio);
  context.font = FONT;
  return context;
}

/** Colours for values, and their legend. */
class Colours {
  /** @param {Layer} layer */
  constructor(layer) {
    this.layer = layer;
    this.shades = atlas.palettes[layer.palette];
    const bytes = this.shades.flatMap((shade) => [1, 3, 5].map((at) => parseInt(shade.slice(at, at + 2), 16)).concat(255));
    this.pixels = new Uint32Array(Uint8Array.from(bytes).buffer);
  }

  /** @type {(value: number) => number} From 0 at the low end to 1 at the high end. */
  share(value) {
    const {low, high, logarithmic} = this.layer;
    return clamp(logarithmic ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low), 0, 1);
  }

  /** @type {(value: number) => number} */
  index(value) {
    return Math.round(this.share(value) * (this.shades.length - 1));
  }

  /** @param {HTMLCanvasElement} canvas */
  drawLegend(canvas) {
    const context = cleared(canvas), margin = 24, width = canvas.clientWidth - 2 * margin, {low, high, logarithmic} = this.layer;
    const gradient = context.createLinearGradient(margin, 0, margin + width, 0);
    this.shades.forEach((shade, i) => gradient.addColorStop(i / (this.shades.length - 1), shade));
    context.fillStyle = gradient;
    context.fillRect(margin, 0, width, 14);
    context.fillStyle = MUTED;
    context.textAlign = "center";
    const widest = Math.max(...ticks(low, high, 8, "number").map((value) => context.measureText(decimal(value)).width));
    for (const value of logarithmic ? logTicks(low, high) : ticks(low, high, Math.min(8, width / (widest + 12)), "number")) {
      const x = margin + width * this.share(value);
      context.fillRect(x - 0.5, 14, 1, 4);
      context.fillText(decimal(value), x, 30);
    }
  }
}

/** The place of a view on a canvas: a frame inside the axes' labels, and the pixels to a unit. */
class Projection {
  /**
   * @param {number[]} box
   * @param {number} stretch
   * @param {View} view
   * @param {{left: number, top: number, width: number, height: number}} frame
   */
  constructor(box, stretch, view, frame) {
    this.view = view;
    this.frame = frame;
    const across = frame.width / (box[2] - box[0]), up = frame.height / (box[3] - box[1]);
    this.scaleX = view.zoom * (stretch ? Math.min(across, up / stretch) : across);
    this.scaleY = stretch ? stretch * this.scaleX : up * (atlas.axes.length > 1 ? view.zoom : 1);
  }

  /** @type {(x: number) => number} */
  column(x) {
    return this.frame.left + this.frame.width / 2 + (x - this.view.x) * this.scaleX;
  }

  /** @type {(y: number) => number} */
  row(y) {
    return this.frame.top + this.frame.height / 2 - (y - this.view.y) * this.scaleY;
  }

  /** @type {(pixel: Point) => Point} */
  place(pixel) {
    return {x: this.view.x + (pixel.x - this.column(this.view.x)) / this.scaleX, y: this.view.y - (pixel.y - this.row(this.view.y)) / this.scaleY};
  }

  /** @type {(pixel: Point, margin: number) => boolean} */
  contains(pixel, margin) {
    const {left, top, width, height} = this.frame;
    return pixel.x >= left - margin && pixel.x <= left + width + margin && pixel.y >= top - margin && pixel.y <= top + height + margin;
  }

  /** @returns {number[]} The lowest x and y and the highest x and y in the frame. */
  visible() {
    const x = this.frame.width / 2 / this.scaleX, y = this.frame.height / 2 / this.scaleY;
    return [this.view.x - x, this.view.y - y, this.view.x + x, this.view.y + y];
  }
}

/** @type {(context: CanvasRenderingContext2D, at: Projection, axes: Axis[]) => void} */
function drawAxes(context, at, axes) {
  const {left, top, width, height} = at.frame, [west, south, east, north] = at.visible();
  const titles = axes.map((axis) => axis.name + (axis.unit ? ` (${axis.unit})` : ""));
  const widest = Math.max(...ticks(west, east, 10, axes[0].kind).map((x) => context.measureText(spell(x, axes[0].kind)).width));
  context.textAlign = "center";
  for (const x of ticks(west, east, width / Math.max(60, widest + 16), axes[0].kind)) {
    const label = spell(x, axes[0].kind), half = context.measureText(label).width / 2;
    context.fillStyle = GRID;
    context.fillRect(Math.round(at.column(x)), top, 1, height);
    context.fillStyle = MUTED;
    context.fillRect(Math.round(at.column(x)), top + height, 1, 4);
    if (at.column(x) + half <= context.canvas.clientWidth) context.fillText(label, at.column(x), top + height + 16);
  }
  context.fillStyle = INK;
  context.fillText(titles[0], left + width / 2, top + height + 33, width);
  // The labels of y run along it, so that the frame keeps its place however long they grow.
  context.save();
  context.rotate(-Math.PI / 2);
  context.fillText(titles[1], -top - height / 2, left - 24, height);
  const tallest = Math.max(...ticks(south, north, 10, axes[1].kind).map((y) => context.measureText(spell(y, axes[1].kind)).width));
  for (const y of ticks(south, north, height / Math.max(45, tallest + 16), axes[1].kind)) {
    const label = spell(y, axes[1].kind);
    context.fillStyle = GRID;
    context.fillRect(-Math.round(at.row(y)), left, 1, width);
    context.fillStyle = MUTED;
    context.fillRect(-Math.round(at.row(y)), left - 4, 1, 4);
    if (at.row(y) >= context.measureText(label).width / 2) context.fillText(label, -at.row(y), left - 8);
  }
  context.restore();
}

/** @type {(slice: Slice, at: Projection) => Point} Half the width and the height of a mark, in pixels. */
function halfSize(slice, at) {
  const {size, cells, y} = slice.marks;
  if (cells && y) return {x: size[0] * at.scaleX / 2, y: size[1] * at.scaleY / 2};
  const least = slice.x.length > MOST_DISCS ? 0.9 : slice.x.length > 1000 ? 2 : 3;
  const radius = clamp(0.75 * size[0] * Math.min(at.scaleX, y ? at.scaleY : Infinity), least, 8);
  return {x: radius, y: radius};
}

/** @type {(context: CanvasRenderingContext2D, at: Projection, slice: Slice, colours: Colours) => void} */
function drawMarks(context, at, slice, colours) {
  const half = halfSize(slice, at), margin = Math.max(half.x, half.y), inView = [];
  for (let i = 0; i < slice.x.length; i++) {
    if (at.contains({x: at.column(slice.x[i]), y: at.row(slice.y[i])}, margin)) inView.push(i);
  }
  if ((slice.marks.cells && slice.marks.y) || inView.length > MOST_DISCS) {
    drawCells(context, at, slice, colours, inView);
    return;
  }
  context.strokeStyle = "rgb(29 35 41 / 45%)";
  context.lineWidth = 0.7;
  for (const i of inView) {
    context.beginPath();
    context.arc(at.column(slice.x[i]), at.row(slice.y[i]), half.x, 0, 2 * Math.PI);
    context.fillStyle = colours.shades[colours.index(slice.values[i])];
    context.fill();
    if (half.x >= 3) context.stroke();
  }
}

/**
 * Fills rectangles pixel by pixel, which is quick for many and leaves no seams.
 * @type {(context: CanvasRenderingContext2D, at: Projection, slice: Slice, colours: Colours, listed: number[]) => void}
 */
function drawCells(context, at, slice, colours, listed) {
  const {width, height, clientWidth} = context.canvas, ratio = width / clientWidth, half = halfSize(slice, at);
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  const overlap = 1.02, reachX = Math.max(0.5, overlap * half.x * ratio), reachY = Math.max(0.5, overlap * half.y * ratio);
  for (const i of listed) {
    const x = at.column(slice.x[i]) * ratio, y = at.row(slice.y[i]) * ratio, pixel = colours.pixels[colours.index(slice.values[i])];
    const from = clamp(Math.round(x - reachX), 0, width), to = clamp(Math.round(x + reachX), 0, width);
    for (let row = Math.max(0, Math.round(y - reachY)); row < Math.min(height, Math.round(y + reachY)); row++) {
      for (let column = from; column < to; column++) pixels[row * width + column] = pixel;
    }
  }
  const sheet = Object.assign(document.createElement("canvas"), {width, height});
  sheet.getContext("2d")?.putImageData(image, 0, 0);
  context.drawImage(sheet, 0, 0, width / ratio, height / ratio);
}

/** @type {(context: CanvasRenderingContext2D, at: Projection, slice: Slice) => void} A curve within its band. */
function drawBand(context, at, slice) {
  const [lower, upper] = slice.band;
  context.beginPath();
  slice.x.forEach((x, i) => context.lineTo(at.column(x), at.row(lower[i])));
  for (let i = slice.x.length - 1; i >= 0; i--) context.lineTo(at.column(slice.x[i]), at.row(upper[i]));
  context.fillStyle = "rgb(11 98 164 / 20%)";
  context.fill();
  context.beginPath();
  slice.x.forEach((x, i) => context.lineTo(at.column(x), at.row(slice.y[i])));
  context.strokeStyle = "rgb(11 98 164)";
  context.lineWidth = 1.5;
  context.stroke();
}

/** @type {(context: CanvasRenderingContext2D, at: Projection, slice: Slice) => void} */
function drawRings(context, at, slice) {
  const half = halfSize(slice, at), radius = 4 + Math.max(2, half.x, half.y);
  for (const i of slice.rings) {
    context.beginPath();
    context.arc(at.column(slice.x[i]), at.row(slice.y[i]), radius, 0, 2 * Math.PI);
    for (const [lineWidth, strokeStyle] of [[3.5, "#fff"], [1.5, INK]]) {
      Object.assign(context, {lineWidth, strokeStyle}).stroke();
    }
  }
}

/** One figure. Those of the same box share their view, and their slice if they have as many. */
class MapFigure {
  /** @type {MapFigure[]} */
  static all = [];

  /** @param {HTMLElement} figure */
  constructor(figure) {
    this.figure = figure;
    this.layer = atlas.maps[Number(figure.dataset.map)];
    this.layout = atlas.layouts[this.layer.layout];
    this.colours = new Colours(this.layer);
    this.canvas = find(figure, ".plot", HTMLCanvasElement);
    this.readout = find(figure, "output", HTMLOutputElement);
    this.slider = find(figure, ".slice input", HTMLInputElement);
    /** @type {Axis[]} */
    this.axes = [atlas.axes[0], atlas.axes[1] ?? {name: this.layer.legend, unit: "", kind: "number"}];
    this.box = [...this.layout.box];
    /** @type {View} */
    this.view = {x: 0, y: 0, zoom: 1};
    /** @type {?Slice} */
    this.slice = null;
    this.pending = 0;
    MapFigure.all.push(this);
  }

  async start() {
    const count = this.layout.slices.length;
    this.slider.max = String(count - 1);
    this.slider.hidden = count < 2;
    find(this.figure, ".slice", HTMLElement).hidden = !this.layout.slices[0].label;
    this.slider.addEventListener("input", () => {
      for (const other of MapFigure.all) if (other.layout.slices.length === count) other.showSlice(this.slider.valueAsNumber);
    });
    await this.showSlice(0);
    this.view = this.confined(this.view);
    this.draw();
    new ResizeObserver(() => this.drawSoon(0)).observe(this.figure);
    listen(this);
  }

  /** @param {number} index */
  async showSlice(index) {
    const marks = this.layout.slices[index];
    this.slider.value = String(index);
    const [x, values, y, lines] = await Promise.all([unpack(marks.x), unpack(this.layer.values[index]), marks.y && unpack(marks.y), marks.lines && unpack(marks.lines)]);
    const band = await Promise.all((this.layer.band ?? []).map(unpack));
    if (this.slider.valueAsNumber !== index) return; // it has moved on
    this.slice = {marks, x, y: y ?? values, values, lines, band, rings: this.layer.rings?.[index] ?? []};
    if (!y) {
      const low = (band[0] ?? values).reduce((a, b) => Math.min(a, b)), high = (band[1] ?? values).reduce((a, b) => Math.max(a, b));
      const margin = (high - low) / 20 || this.layer.high - this.layer.low;
      [this.box[1], this.box[3]] = [low - margin, high + margin];
    }
    find(this.figure, ".slice span", HTMLElement).textContent = marks.label;
    this.slider.setAttribute("aria-valuetext", marks.label);
    this.readout.textContent = "";
    this.drawSoon(0);
  }

  /** @type {(view: View) => Projection} */
  project(view) {
    const left = 38, top = 4, width = Math.max(40, this.canvas.clientWidth - left - 2), {stretch} = this.layout;
    const natural = stretch ? width * stretch * (this.box[3] - this.box[1]) / (this.box[2] - this.box[0]) : 0.45 * width;
    const height = Math.round(clamp(natural, 240, Math.max(240, 0.82 * document.documentElement.clientHeight - 40)));
    return new Projection(this.box, stretch, view, {left, top, width, height});
  }

  /** @type {(view: View) => View} The nearest view that stays within the box. */
  confined(view) {
    const zoom = clamp(view.zoom, 1, MOST_ZOOM), seen = this.project({x: 0, y: 0, zoom}).visible();
    const [x, y] = [view.x, view.y].map((centre, d) => {
      const low = this.box[d] + seen[d + 2], high = this.box[d + 2] - seen[d + 2];
      return low < high ? clamp(centre, low, high) : (low + high) / 2;
    });
    return {x, y, zoom};
  }

  /**
   * Magnifies by a factor, and carries what was at one pixel to another.
   * @type {(factor: number, from: Point, to: Point) => void}
   */
  move(factor, from, to) {
    const held = this.project(this.view).place(from), zoom = clamp(this.view.zoom * factor, 1, MOST_ZOOM);
    const reached = this.project({...this.view, zoom}).place(to);
    const view = {x: this.view.x + held.x - reached.x, y: this.view.y + held.y - reached.y, zoom};
    for (const other of MapFigure.all) {
      if (String(other.layout.box) !== String(this.layout.box)) continue;
      other.view = other.confined(view);
      other.readout.textContent = "";
      other.drawSoon(other === this ? 0 : 120);
    }
  }

  /** @returns {Point} */
  middle() {
    const at = this.project(this.view);
    return {x: at.column(this.view.x), y: at.row(this.view.y)};
  }

  /** @param {number} delay in milliseconds. Maps that only follow another wait until it rests. */
  drawSoon(delay) {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.draw(), delay);
  }

  draw() {
    if (!this.slice) return;
    const at = this.project(this.view), {left, top, width, height} = at.frame;
    this.canvas.style.height = `${top + height + 38}px`;
    const context = cleared(this.canvas);
    drawAxes(context, at, this.axes);
    context.strokeStyle = MUTED;
    context.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
    context.beginPath();
    context.rect(left, top, width, height);
    context.clip();
    if (this.slice.band.length) drawBand(context, at, this.slice);
    else drawMarks(context, at, this.slice, this.colours);
    drawRings(context, at, this.slice);
    find(this.figure, ".legend", HTMLElement).hidden = this.slice.band.length > 0;
    this.colours.drawLegend(find(this.figure, ".legend canvas", HTMLCanvasElement));
    this.figure.classList.toggle("zoomed", this.view.zoom > 1);
    this.figure.dataset.view = [this.view.zoom, this.view.x, this.view.y].join(" ");
    for (const button of this.figure.querySelectorAll("button")) {
      button.setAttribute("aria-disabled", String(this.view.zoom === (Number(button.dataset.zoom) > 1 ? MOST_ZOOM : 1)));
    }
  }

  /** @type {(slice: Slice, at: Projection, pixel: Point) => number} The mark at a pixel, or −1. */
  markAt(slice, at, pixel) {
    const half = halfSize(slice, at), slack = slice.marks.cells ? 3 : 8, curve = slice.band.length > 0;
    let found = -1, nearest = Infinity;
    for (let i = 0; i < slice.x.length; i++) {
      const dx = Math.abs(at.column(slice.x[i]) - pixel.x), dy = curve ? 0 : Math.abs(at.row(slice.y[i]) - pixel.y);
      if ((curve || (dx <= half.x + slack && dy <= half.y + slack)) && dx * dx + dy * dy < nearest) [found, nearest] = [i, dx * dx + dy * dy];
    }
    return found;
  }

  /** @param {Point} pixel where to show the value */
  read(pixel) {
    const at = this.project(this.view), {slice} = this, i = slice && at.contains(pixel, 0) ? this.markAt(slice, at, pixel) : -1;
    this.readout.textContent = "";
    if (!slice || i < 0) return;
    const site = atlas.axes.map((axis, d) => `${axis.name} ${spell([slice.x, slice.y][d][i], axis.kind)}`);
    if (slice.lines) site.push(`line ${slice.lines[i]}`);
    const interval = slice.band.length ? ` (${decimal(slice.band[0][i])} to ${decimal(slice.band[1][i])})` : "";
    this.readout.textContent = `${this.layer.legend}: ${decimal(slice.values[i])}${interval}\n${site.join(", ")}`;
    const {offsetWidth, offsetHeight, style} = this.readout, gap = 16;
    style.left = `${clamp(pixel.x - offsetWidth / 2, 0, this.canvas.clientWidth - offsetWidth)}px`;
    style.top = `${pixel.y > offsetHeight + gap ? pixel.y - offsetHeight - gap : pixel.y + gap}px`;
  }
}

/** When the page last scrolled. A wheel that is scrolling it passes over the maps. */
let scrolled = -Infinity;
addEventListener("scroll", (event) => (scrolled = event.timeStamp), {passive: true});

/** @param {MapFigure} map */
function listen(map) {
  const {canvas} = map;
  /** @type {(event: MouseEvent) => Point} */
  const pixelOf = (event) => ({x: event.clientX - canvas.getBoundingClientRect().left, y: event.clientY - canvas.getBoundingClientRect().top});
  for (const button of map.figure.querySelectorAll("button")) {
    button.addEventListener("click", () => map.move(Number(button.dataset.zoom), map.middle(), map.middle()));
  }
  canvas.addEventListener("dblclick", (event) => map.move(event.shiftKey ? 0.5 : 2, pixelOf(event), pixelOf(event)));
  canvas.addEventListener("wheel", (event) => {
    const pinching = event.ctrlKey; // as a touchpad reports it
    if (!pinching && (event.timeStamp - scrolled < 250 || (event.deltaY >= 0 && map.view.zoom === 1))) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    map.move(2 ** clamp(-pixels / (pinching ? 70 : 240), -1, 1), pixelOf(event), pixelOf(event));
  }, {passive: false});
  listenToPointers(map, pixelOf);
  listenToKeys(map);
}

/** @type {(map: MapFigure, pixelOf: (event: MouseEvent) => Point) => void} One pointer drags, and two pinch. */
function listenToPointers(map, pixelOf) {
  const {canvas} = map;
  /** @type {Map<number, Point>} */
  const held = new Map();
  const grip = () => {
    const [a, b = a] = held.values();
    return {x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, span: Math.hypot(a.x - b.x, a.y - b.y) || 1};
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    held.set(event.pointerId, pixelOf(event));
    canvas.setPointerCapture(event.pointerId);
    map.read(pixelOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (held.has(event.pointerId)) {
      const before = grip();
      held.set(event.pointerId, pixelOf(event));
      const after = grip();
      map.move(after.span / before.span, before, after);
    }
    if (held.size < 2) map.read(pixelOf(event));
  });
  canvas.addEventListener("pointerup", (event) => held.delete(event.pointerId));
  canvas.addEventListener("pointercancel", (event) => {
    held.delete(event.pointerId);
    map.readout.textContent = "";
  });
  canvas.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") map.readout.textContent = "";
  });
  canvas.addEventListener("touchmove", (event) => {
    if (event.touches.length > 1 && event.cancelable) event.preventDefault(); // or the page would take a pinch for a scroll
  }, {passive: false});
}

/** @param {MapFigure} map The value that is read is the one in the middle. */
function listenToKeys(map) {
  const step = 60;
  /** @type {Object<string, number[]>} A factor, and a move of the picture. */
  const keys = {
    "+": [2, 0, 0], "=": [2, 0, 0], "-": [0.5, 0, 0], "0": [0, 0, 0],
    ArrowLeft: [1, step, 0], ArrowRight: [1, -step, 0], ArrowUp: [1, 0, step], ArrowDown: [1, 0, -step],
  };
  map.canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    const [factor, dx, dy] = keys[event.key], middle = map.middle();
    if (factor === 1 && map.view.zoom === 1) return; // with nowhere to move, the arrows scroll the page
    event.preventDefault();
    map.move(factor, middle, {x: middle.x + dx, y: middle.y + dy});
    map.read(middle);
  });
  map.canvas.addEventListener("blur", () => (map.readout.textContent = ""));
}

for (const figure of document.querySelectorAll("figure.map")) {
  if (figure instanceof HTMLElement) await new MapFigure(figure).start();
}
document.body.dataset.drawn = "true";
