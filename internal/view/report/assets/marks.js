// @ts-check
// What lies on a map: points, a model's lines, and contours.

/** @typedef {{x: number, y: number}} Mark */
/** @typedef {{id: number, facts: number[], rings: number[][]}} Contour Each ring is x, y, x, y and so on. */
/** @typedef {(id: number) => {name: string, colour: string} | null} LineOfContour */

const REACH = 6; // how near, in pixels, the pointer must come to a contour or a point
const MOST_LABELS = 80;

/** Common lines have the colours that they have in every figure. Any other keeps the one that it first gets. */
class LineColours {
  /** @type {string[]} */ others = [];

  /** @param {string} name */
  of(name) {
    const { lines, owners, neutral } = PALETTE;
    if (!name) return neutral;
    if (owners.includes(name)) return lines[owners.indexOf(name)];
    if (!this.others.includes(name)) this.others.push(name);
    return lines[owners.length + (this.others.indexOf(name) % (lines.length - owners.length))];
  }
}

/** @type {(context: CanvasRenderingContext2D, projection: Projection, marks: Mark[], colour: string, radius: number) => void} */
function drawDots(context, [toX, toY], marks, colour, radius) {
  // One path of thousands of circles is slower to fill than the circles one by one.
  context.fillStyle = colour;
  for (const { x, y } of marks) {
    context.beginPath();
    context.arc(toX(x), toY(y), radius, 0, 2 * Math.PI);
    context.fill();
  }
}

/**
 * Draws points as rings, through which the map shows.
 * @type {(context: CanvasRenderingContext2D, projection: Projection, marks: Mark[], colour: string) => void}
 */
function drawPoints(context, [toX, toY], marks, colour) {
  // The pale centre shows a ring that lies on a dark peak.
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.3, fillStyle: "#ffffff80" });
  for (const { x, y } of marks) {
    context.beginPath();
    context.arc(toX(x), toY(y), 2.9, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
}

/**
 * Draws a line, which a null breaks.
 * @param {CanvasRenderingContext2D} context
 * @param {Projection} projection
 * @param {{x: number[], y: (number | null)[]}} curve
 * @param {string} colour
 */
function drawCurve(context, [toX, toY], curve, colour, { width = 1.4, dashed = false } = {}) {
  const path = new Path2D();
  curve.y.forEach((y, i) => {
    if (y !== null) path[i > 0 && curve.y[i - 1] !== null ? "lineTo" : "moveTo"](toX(curve.x[i]), toY(y));
  });
  context.setLineDash(dashed ? [5, 4] : []);
  Object.assign(context, { lineJoin: "bevel", strokeStyle: colour, lineWidth: width }).stroke(path);
  context.setLineDash([]);
}

/** @type {(x: number, y: number, ax: number, ay: number, bx: number, by: number) => number} */
function distanceToSegment(x, y, ax, ay, bx, by) {
  const dx = bx - ax, dy = by - ay;
  const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x - ax - along * dx, y - ay - along * dy);
}

/** A contour that can be pointed at and drawn. */
class Outline {
  /** Left, right, bottom and top. */
  bounds = [Infinity, -Infinity, Infinity, -Infinity];

  /** @param {Contour} contour */
  constructor({ id, facts, rings }) {
    this.id = id;
    this.facts = facts;
    this.rings = rings;
    rings[0].forEach((value, i) => {
      const at = 2 * (i % 2);
      this.bounds[at] = Math.min(this.bounds[at], value);
      this.bounds[at + 1] = Math.max(this.bounds[at + 1], value);
    });
  }

  /**
   * Gives the distance from the pointer in pixels, which is zero inside the contour but not in its holes.
   * @type {(place: Place, projection: Projection) => number}
   */
  distance({ px, py }, [toX, toY]) {
    const [left, right, bottom, top] = this.bounds;
    if (px < toX(left) - REACH || px > toX(right) + REACH || py < toY(top) - REACH || py > toY(bottom) + REACH) return Infinity;
    let inside = false, nearest = Infinity;
    for (const ring of this.rings) {
      let ax = toX(ring[ring.length - 2]), ay = toY(ring[ring.length - 1]);
      for (let i = 0; i < ring.length; i += 2) {
        const bx = toX(ring[i]), by = toY(ring[i + 1]);
        if (ay > py !== by > py && px < ax + ((py - ay) / (by - ay)) * (bx - ax)) inside = !inside;
        nearest = Math.min(nearest, distanceToSegment(px, py, ax, ay, bx, by));
        [ax, ay] = [bx, by];
      }
    }
    return inside ? 0 : nearest;
  }

  /**
   * Finds the middle of the contour at the bias of a click, for a rule to name. An id would change with the map.
   * @type {(click: Mark) => [number, number]}
   */
  placeNear(click) {
    const [left, right] = this.bounds, margin = (right - left) / 50;
    const x = Number(digitsFor(Math.min(Math.max(click.x, left + margin), right - margin), margin / 10));
    const crossings = [];
    for (const ring of this.rings) {
      for (let i = 0; i < ring.length; i += 2) {
        const [ax, ay, bx, by] = [0, 1, 2, 3].map((k) => ring[(i + k) % ring.length]);
        if (ax > x !== bx > x) crossings.push(ay + ((x - ax) / (bx - ax)) * (by - ay));
      }
    }
    crossings.sort((a, b) => a - b);
    let best = { y: click.y, away: Infinity };
    for (let i = 0; i + 1 < crossings.length; i += 2) {
      const [low, high] = crossings.slice(i), away = Math.max(low - click.y, click.y - high);
      if (away < best.away) best = { y: Number(digitsFor((low + high) / 2, (high - low) / 4 || Number.EPSILON)), away };
    }
    return [x, best.y];
  }

  /** @type {(context: CanvasRenderingContext2D, projection: Projection, colour: string | undefined, pointed: boolean) => void} */
  draw(context, [toX, toY], colour, pointed) {
    const width = pointed ? 2.5 : colour ? 1.8 : 1, path = new Path2D();
    for (const ring of this.rings) {
      for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"](toX(ring[i]), toY(ring[i + 1]));
      path.closePath();
    }
    if (colour) Object.assign(context, { fillStyle: colour + "55" }).fill(path, "evenodd");
    Object.assign(context, { lineJoin: "round", strokeStyle: "#00000088", lineWidth: width + 1.4 }).stroke(path);
    Object.assign(context, { strokeStyle: colour ?? "#ffffff", lineWidth: width }).stroke(path);
  }

  /**
   * Sets a text above the outline, near the middle of the part in view.
   * @type {(context: CanvasRenderingContext2D, plot: Plot, text: string) => void}
   */
  label(context, plot, text) {
    const { x, y, area } = plot, [toX, toY] = plot.projection(), ring = this.rings[0];
    const middle = (Math.max(this.bounds[0], x[0]) + Math.min(this.bounds[1], x[1])) / 2;
    const cost = (/** @type {number} */ i) => Math.abs(toX(ring[i]) - toX(middle)) + toY(ring[i + 1]) / 4;
    let at = -1;
    for (let i = 0; i < ring.length; i += 2) {
      const visible = ring[i] >= x[0] && ring[i] <= x[1] && ring[i + 1] >= y[0] && ring[i + 1] <= y[1];
      if (visible && (at < 0 || cost(i) < cost(at))) at = i;
    }
    if (at < 0) return;
    const width = context.measureText(text).width + 6;
    const left = Math.min(Math.max(toX(ring[at]) - width / 2, area.left), area.right - width);
    const top = Math.max(toY(ring[at + 1]) - 22, area.top);
    Object.assign(context, { fillStyle: "#ffffffdd" }).fillRect(left, top, width, 16);
    Object.assign(context, { fillStyle: "#000000" }).fillText(text, left + 3, top + 13);
  }
}

/**
 * Finds the thing that is nearest to the pointer, if any is within reach.
 * @template Thing
 * @param {Thing[]} things
 * @param {(thing: Thing) => number} distance In pixels.
 */
function nearestOf(things, distance) {
  let best = null, least = REACH;
  for (const thing of things) {
    const away = distance(thing);
    if (away < least) [best, least] = [thing, away];
  }
  return best;
}

/** @type {(context: CanvasRenderingContext2D, plot: Plot, outlines: Outline[], pointed: Outline | null, lineOf: LineOfContour) => void} */
function drawOutlines(context, plot, outlines, pointed, lineOf) {
  const { x, y } = plot, projection = plot.projection();
  const inView = outlines.filter(({ bounds }) => bounds[1] >= x[0] && bounds[0] <= x[1] && bounds[3] >= y[0] && bounds[2] <= y[1]);
  for (const outline of inView) outline.draw(context, projection, lineOf(outline.id)?.colour, outline === pointed);
  for (const outline of inView) {
    const line = lineOf(outline.id);
    if (line || outline === pointed || inView.length <= MOST_LABELS) outline.label(context, plot, outline.id + (line ? ": " + line.name : ""));
  }
}
