// @ts-check
// A map on a grid that may be uneven, and the controls of its colours.

const BLANK = 255; // the one level that is no colour
// A level this far from the mean of a screen pixel's cells is a thin line, and is shown in the mean's place.
const STANDS_OUT = 96;
const CONTRAST_STEPS = 1000;
const FOLDED_STOPS = 35; // about two for each step of grey
// Blue to red through white, for a signal that goes both ways: the ends and middle of Moreland's cool to warm map.
const DIVERGING = ["#3b4cc0", "#f2f2f2", "#b40426"];

/**
 * Finds the cell that holds a value: -1 below the first, and the count of cells above the last.
 * @param {ArrayLike<number>} edges
 * @param {number} value
 */
function cellAt(edges, value) {
  let low = 0, high = edges.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/**
 * Gives each of n screen pixels the cells [from, to) that it shows.
 * @type {(edges: ArrayLike<number>, range: Span, n: number) => {from: Int32Array, to: Int32Array}}
 */
function cellSpans(edges, [low, high], n) {
  const starts = Int32Array.from({ length: n + 1 }, (_, p) => cellAt(edges, low + ((high - low) * (p + 1e-6)) / n));
  const firsts = starts.subarray(0, n);
  return { from: firsts.map((first) => Math.max(0, first)), to: firsts.map((first, p) => Math.min(Math.max(first + 1, starts[p + 1]), edges.length - 1)) };
}

/**
 * Gives a pixel for each level, in even steps through some colours.
 * @param {string[]} stops
 */
function pixelsThrough(stops) {
  const channels = new Uint8ClampedArray(4 * (BLANK + 1));
  for (let level = 0; level < BLANK; level++) {
    const along = (level / (BLANK - 1)) * (stops.length - 1), stop = Math.min(Math.floor(along), stops.length - 2);
    for (let channel = 0; channel < 3; channel++) {
      const [from, to] = [stops[stop], stops[stop + 1]].map((hex) => parseInt(hex.slice(1 + 2 * channel, 3 + 2 * channel), 16));
      channels[4 * level + channel] = from + (to - from) * (along - stop);
    }
    channels[4 * level + 3] = 255;
  }
  return new Uint32Array(channels.buffer);
}

/** The choice of a colour map, and a colour bar with a handle for each end of its range. */
class Shading {
  /** @type {Span} What the handles can reach. */ reach = [0, 1];
  /** @type {Span} */ usual = [0, 1];
  /** @type {Span} */ range = [0, 1];
  /** The background's value. */
  ground = 0;
  pixels = new Uint32Array(BLANK + 1);

  /**
   * @param {HTMLElement} root
   * @param {() => void} changed
   */
  constructor(root, changed) {
    this.changed = changed;
    this.choice = element("select", { className: "colours", ariaLabel: "Colour map", title: "Colour map", onchange: () => this.update() },
      ...["dark lines", "grey", "viridis", "blue-red"].map((name) => new Option(name)));
    this.handles = ["low", "high"].map((end, i) => element("input", {
      type: "range", className: end, max: String(CONTRAST_STEPS), ariaLabel: `The colours' ${end} end`, oninput: () => this.drag(i),
    }));
    this.numbers = [element("output"), element("output")];
    this.bar = element("span", { className: "contrast", title: "Contrast. Double-click to reset.", ondblclick: () => this.reset() }, ...this.handles);
    root.append(this.choice, this.numbers[0], this.bar, this.numbers[1]);
  }

  /**
   * Starts anew for a map. The handles reach past its usual range by a share of that.
   * @param {Field} field
   * @param {number} room
   */
  suit(field, room) {
    const [low, high] = (this.usual = field.usual);
    this.reach = [low - room * (high - low), high + room * (high - low)];
    this.ground = field.median() ?? low;
    this.reset();
  }

  reset() {
    this.range = [...this.usual];
    this.update();
  }

  /** @param {number} end */
  drag(end) {
    const [first, last] = this.reach, step = (last - first) / CONTRAST_STEPS, wanted = first + step * this.handles[end].valueAsNumber;
    this.range[end] = end ? Math.max(wanted, this.range[0] + step) : Math.min(wanted, this.range[1] - step);
    this.update();
  }

  stops() {
    const name = this.choice.value;
    if (name === "viridis") return PALETTE.colour;
    if (name === "blue-red") return DIVERGING;
    if (name === "grey") return PALETTE.grey;
    // The background is light, and dips and peaks alike are dark.
    const [low, high] = this.range, ground = Math.min(Math.max(this.ground, low), high), lightest = PALETTE.grey.length - 1;
    return Array.from({ length: FOLDED_STOPS }, (_, i) => {
      const away = Math.abs(low + ((high - low) * i) / (FOLDED_STOPS - 1) - ground) / Math.max(high - ground, ground - low);
      return PALETTE.grey[Math.round(lightest * (1 - away))];
    });
  }

  update() {
    const [first, last] = this.reach, stops = this.stops(), shares = this.range.map((end) => (end - first) / (last - first));
    shares.forEach((share, end) => {
      this.handles[end].valueAsNumber = share * CONTRAST_STEPS;
      this.numbers[end].value = digitsFor(this.range[end], (last - first) / 100);
    });
    const placed = stops.map((stop, i) => `${stop} ${100 * (shares[0] + ((shares[1] - shares[0]) * i) / (stops.length - 1))}%`);
    this.bar.style.background = `linear-gradient(to right, ${placed.join(", ")})`;
    this.pixels = pixelsThrough(stops);
    this.changed();
  }
}

class Field {
  screen = element("canvas");
  /** @type {Uint32Array | null} Those of the shading that the levels are for. */ pixels = null;
  shown = "";

  /**
   * @param {ArrayLike<number>} xEdges
   * @param {ArrayLike<number>} yEdges
   * @param {Float32Array} values Column by column, with NaN for a blank.
   * @param {Span} usual The range that a figure would shade.
   */
  constructor(xEdges, yEdges, values, usual) {
    this.xEdges = xEdges;
    this.yEdges = yEdges;
    this.values = values;
    this.usual = usual;
    this.columns = xEdges.length - 1;
    this.rows = yEdges.length - 1;
    this.levels = new Uint8Array(values.length); // row by row
  }

  /** @returns {[Span, Span]} */
  get ranges() {
    return [[this.xEdges[0], this.xEdges[this.columns]], [this.yEdges[0], this.yEdges[this.rows]]];
  }

  median() {
    const stride = (this.values.length >> 12) | 1;
    const sample = this.values.filter((value, i) => i % stride === 0 && !Number.isNaN(value)).sort();
    return sample[sample.length >> 1];
  }

  /**
   * Gives the values at one x, and none outside the map.
   * @param {number} x
   */
  slice(x) {
    const column = cellAt(this.xEdges, x);
    return column < 0 ? new Float32Array(0) : this.values.subarray(column * this.rows, (column + 1) * this.rows);
  }

  /** @type {(place: Place) => number} NaN where there is none. */
  valueAt({ x, y }) {
    return this.slice(x)[cellAt(this.yEdges, y)] ?? NaN;
  }

  /** @type {(context: CanvasRenderingContext2D, plot: Plot, shading: Shading) => void} */
  draw(context, plot, shading) {
    const { left, top, width, height } = plot.area;
    const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
    const wanted = String([plot.x, plot.y, across, down]), reshaded = this.pixels !== shading.pixels;
    if (reshaded) this.shade(shading.range);
    if (reshaded || wanted !== this.shown) this.resample(plot, across, down, shading.pixels);
    this.shown = wanted;
    this.pixels = shading.pixels;
    context.drawImage(this.screen, left, top, width, height);
  }

  /** @param {Span} range */
  shade([low, high]) {
    const { columns, rows, values, levels } = this, scale = BLANK / (high - low);
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        const level = (values[column * rows + row] - low) * scale;
        levels[row * columns + column] = Number.isNaN(level) ? BLANK : Math.min(Math.max(level, 0), BLANK - 1);
      }
    }
  }

  /** @type {(plot: Plot, width: number, height: number, colours: Uint32Array) => void} */
  resample(plot, width, height, colours) {
    const { from, to } = cellSpans(this.xEdges, plot.x, width), rows = cellSpans(this.yEdges, plot.y, height);
    const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer), levels = this.levels;
    for (let y = 0; y < height; y++) {
      const at = (height - 1 - y) * width, bottom = rows.from[y], top = rows.to[y], start = bottom * this.columns;
      if (y > 0 && bottom === rows.from[y - 1] && top === rows.to[y - 1]) {
        pixels.copyWithin(at, at + width, at + 2 * width);
        continue;
      }
      for (let x = 0; x < width; x++) {
        const single = top - bottom === 1 && to[x] - from[x] === 1;
        pixels[at + x] = colours[single ? levels[start + from[x]] : this.levelOf(from[x], to[x], bottom, top)];
      }
    }
    contextOf(Object.assign(this.screen, { width, height })).putImageData(image, 0, 0);
  }

  /** @type {(left: number, right: number, bottom: number, top: number) => number} */
  levelOf(left, right, bottom, top) {
    let sum = 0, count = 0, low = BLANK, high = 0;
    for (let j = bottom; j < top; j++) {
      for (let i = left; i < right; i++) {
        const level = this.levels[j * this.columns + i];
        if (level === BLANK) continue;
        sum += level;
        count++;
        low = Math.min(low, level);
        high = Math.max(high, level);
      }
    }
    if (count === 0) return BLANK;
    const mean = Math.round(sum / count), extreme = high - mean >= mean - low ? high : low;
    return Math.abs(extreme - mean) > STANDS_OUT ? extreme : mean;
  }
}
