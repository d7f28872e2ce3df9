// @ts-check
// The points that are selected. They are kept as the boxes that the recipe will name, so that an edit matches just the
// points that the page showed as selected.

/** @type {(box: Box, point: Point) => boolean} */
function boxHolds({ line, x, y }, point) {
  /** @type {(ends: Ends, value: number) => boolean} */
  const within = ([low, high], value) => value > (low ?? -Infinity) && value < (high ?? Infinity);
  return (line === null || line === point.line) && within(x, point.x) && within(y, point.y);
}

/**
 * Rounds a box to a pixel. A side at the map's edge is left open.
 * @type {(plot: Plot, x: Span, y: Span) => Box}
 */
function roundedBox(plot, x, y) {
  /** @type {(range: Span, axis: "x" | "y") => Ends} */
  const ends = ([low, high], axis) => {
    const pixel = plot.pixel[axis], [first, last] = plot.home[axis], [left, right] = plot[axis];
    const rounded = (/** @type {number} */ end) => Number(digitsFor(end, 2 * pixel));
    // What is out of view was not meant.
    const from = Math.max(low, left), to = Math.min(high, right);
    return [from < first + CLICK_SLACK * pixel ? null : rounded(from), to > last - CLICK_SLACK * pixel ? null : rounded(to)];
  };
  return { line: null, x: ends(x, "x"), y: ends(y, "y") };
}

class PointSelection {
  /** @type {Box[]} */ boxes = [];
  /** @type {Point[]} */ points = [];

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
  }

  /** @param {Box[]} boxes */
  set(boxes) {
    const all = this.editor.scan?.points ?? [];
    this.boxes = boxes.filter((box) => all.some((point) => boxHolds(box, point)));
    this.points = all.filter((point) => this.boxes.some((box) => boxHolds(box, point)));
    this.editor.board.selected();
  }

  /** @type {(box: Box, event: MouseEvent | KeyboardEvent) => void} */
  take(box, event) {
    this.set(event.ctrlKey || event.metaKey ? [...this.boxes, box] : [box]);
  }

  /**
   * Selects one point, in a box that stops short of its line's other points.
   * @type {(point: Point, event: MouseEvent | KeyboardEvent) => void}
   */
  takePoint(point, event) {
    const { plot, groups } = this.editor.board, pixel = plot.pixel;
    let reach = REACH;
    for (const other of groups.get(point.line) ?? []) {
      const apart = Math.max(Math.abs(other.x - point.x) / pixel.x, Math.abs(other.y - point.y) / pixel.y);
      if (apart > 0) reach = Math.min(reach, apart / 2);
    }
    /** @type {(middle: number, half: number) => Ends} */
    const around = (middle, half) => [Number(digitsFor(middle - half, half)), Number(digitsFor(middle + half, half))];
    this.take({ line: point.line, x: around(point.x, reach * pixel.x), y: around(point.y, reach * pixel.y) }, event);
  }

  /**
   * Narrows the selection to one line, or selects that whole line if it has none of its points.
   * @param {string} line
   */
  chooseLine(line) {
    const narrows = this.points.some((point) => point.line === line);
    const kept = this.boxes.filter((box) => (box.line ?? line) === line).map((box) => ({ ...box, line }));
    this.set(narrows ? kept : [{ line, x: [null, null], y: [null, null] }]);
  }
}
