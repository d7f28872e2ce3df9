// One stage's map, drawn on a grid that may be uneven.

const BLANK = 255;
// A level this far from the mean of a screen pixel's cells is a thin line, and is shown in the mean's place.
const STANDS_OUT = 48;

/** Finds the cell that holds a value: -1 below the first, and the count of cells above the last. */
function cellAt(edges, value) {
  let low = 0, high = edges.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Gives each of n screen pixels the cells [from, to) that it shows. */
function cellSpans(edges, [low, high], n) {
  const starts = Array.from({ length: n + 1 }, (_, p) => cellAt(edges, low + ((high - low) * (p + 1e-6)) / n));
  return starts.slice(0, n).map((from, p) => [Math.max(0, from), Math.min(Math.max(from + 1, starts[p + 1]), edges.length - 1)]);
}

class Field {
  constructor(layer, loaded) {
    Object.assign(this, { layer, columns: layer.XEdges.length - 1, rows: layer.YEdges.length - 1, levels: null, shown: "" });
    this.screen = element("canvas");
    const channels = layer.Colours.flatMap((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
    this.colours = new Uint32Array(Uint8Array.from(channels).buffer);
    const image = new Image();
    image.onload = () => {
      this.readLevels(image);
      loaded();
    };
    image.src = "data:image/png;base64," + layer.PNG;
  }

  readLevels(image) {
    const { columns, rows } = this;
    const context = element("canvas", { width: columns, height: rows }).getContext("2d", { willReadFrequently: true });
    context.drawImage(image, 0, 0);
    const pixels = context.getImageData(0, 0, columns, rows).data;
    this.levels = new Uint8Array(columns * rows);
    for (let row = 0; row < rows; row++) {
      for (let column = 0, at = 4 * columns * (rows - 1 - row); column < columns; column++, at += 4) {
        this.levels[row * columns + column] = pixels[at + 3] < 128 ? BLANK : pixels[at] >> 1;
      }
    }
  }

  get ranges() {
    return [this.layer.XEdges, this.layer.YEdges].map((edges) => [edges[0], edges.at(-1)]);
  }

  /** Describes the value at a place, as closely as the page knows it. */
  describe(x, y) {
    const { XEdges, YEdges, Low, High, label } = this.layer, column = cellAt(XEdges, x), row = cellAt(YEdges, y);
    if (!this.levels || column < 0 || column >= this.columns || row < 0 || row >= this.rows) return "";
    const level = this.levels[row * this.columns + column], count = this.colours.length, step = (High - Low) / count;
    if (level === BLANK) return "no data";
    if (level === 0) return `${label} < ${digitsFor(Low + step, step)}`;
    if (level === count - 1) return `${label} > ${digitsFor(High - step, step)}`;
    return `${label} ≈ ${digitsFor(Low + (level + 0.5) * step, step)}`;
  }

  draw(context, plot) {
    if (!this.levels) return;
    const { left, top, width, height } = plot.area;
    const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
    const wanted = JSON.stringify([plot.x, plot.y, size]);
    if (wanted !== this.shown) this.resample(plot, ...size);
    this.shown = wanted;
    context.drawImage(this.screen, left, top, width, height);
  }

  resample(plot, width, height) {
    const columns = cellSpans(this.layer.XEdges, plot.x, width), rows = cellSpans(this.layer.YEdges, plot.y, height);
    const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
    rows.forEach((row, y) => {
      const at = (height - 1 - y) * width;
      if (y > 0 && row[0] === rows[y - 1][0] && row[1] === rows[y - 1][1]) pixels.copyWithin(at, at + width, at + 2 * width);
      else for (let x = 0; x < width; x++) pixels[at + x] = this.colourOf(columns[x], row);
    });
    Object.assign(this.screen, { width, height }).getContext("2d").putImageData(image, 0, 0);
  }

  colourOf(column, row) {
    let sum = 0, count = 0, low = BLANK, high = 0;
    for (let j = row[0]; j < row[1]; j++) {
      for (let i = column[0]; i < column[1]; i++) {
        const level = this.levels[j * this.columns + i];
        if (level === BLANK) continue;
        sum += level;
        count++;
        low = Math.min(low, level);
        high = Math.max(high, level);
      }
    }
    if (count === 0) return 0;
    const mean = Math.round(sum / count), extreme = high - mean >= mean - low ? high : low;
    return this.colours[Math.abs(extreme - mean) > STANDS_OUT ? extreme : mean];
  }
}
