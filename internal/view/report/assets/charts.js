// @ts-check
// A chart of each parameter across the items of a batch.

/** @typedef {{item: number, x: number, y: number, error: number, open: boolean}} ChartPoint */

const STATE_COLOURS = { ok: "#0072b2", warnings: "#e69f00", untrusted: "#e0201b", unmet: "#e0201b", failed: "#e0201b" };

/**
 * Gives a range that holds the values, with a margin.
 * @type {(values: number[]) => Span}
 */
function rangeAround(values) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(low <= high)) return [0, 1];
  const margin = (high - low || Math.abs(low) || 1) / 20;
  return [low - margin, high + margin];
}

/** @type {(context: CanvasRenderingContext2D, px: number, py: number, radius: number, point: ChartPoint) => void} */
function drawMark(context, px, py, radius, { item, error, open }) {
  if (open || isUntrusted(item)) {
    Object.assign(context, { font: "bold 15px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    return context.fillText(open ? "?" : "✕", px, py);
  }
  context.beginPath();
  context.arc(px, py, radius, 0, 2 * Math.PI);
  if (error) context.fill();
  else context.stroke();
}

class Chart {
  /** @type {ChartPoint[]} */ points = [];
  /** @type {ChartPoint | null} */ pointed = null;
  caption = element("small");

  /** @param {ParamColumn} param */
  constructor(param) {
    const canvas = element("canvas", { className: "plot", tabIndex: 0, ariaLabel: headingOf(param) });
    const title = element("figcaption", {}, element("b", {}, headingOf(param)), " ", this.caption);
    this.param = param;
    this.figure = element("figure", {}, title, canvas);
    this.plot = new Plot(canvas, this);
  }

  /**
   * Plots against a var, or against the items' names.
   * @param {VarColumn | undefined} variable
   */
  against(variable) {
    this.points = this.param.cells.flatMap((cell, item) => {
      const x = variable ? numberIn(variable.texts[item]) : item + 1;
      return cell ? [{ item, x, y: numberIn(cell[0]), error: numberIn(cell[1]) || 0, open: isOpen(cell) }] : [];
    });
    const known = this.points.filter((point) => !point.open), unknown = this.points.filter((point) => point.open);
    // One huge error bar must not flatten all the points.
    const errors = known.map((point) => point.error).sort((a, b) => a - b), longest = 3 * errors[errors.length >> 1];
    const ends = known.flatMap(({ y, error }) => [y - Math.min(error, longest), y + Math.min(error, longest)]);
    const [low, high] = rangeAround(ends), room = unknown.length ? (high - low) / 7 : 0;
    // A value that is not known has no height, so its mark stands in a row above the others.
    for (const point of unknown) Object.assign(point, { y: high + room / 2, error: 0 });
    Object.assign(this.plot, { xLabel: variable?.name ?? "", xNames: variable ? null : batch.names });
    const across = variable ? this.points.map((point) => point.x) : [0.7, everyItem.length + 0.3];
    this.plot.setHome(rangeAround(across), [low, high + room]);
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    const [toX, toY] = this.plot.projection(), { x: [first, last], area } = this.plot;
    const inView = this.points.filter(({ x }) => x >= first && x <= last), crowded = inView.length > 500;
    // Items in trouble are drawn last, so that a crowd does not hide them.
    for (const [state, colour] of Object.entries(STATE_COLOURS)) {
      context.fillStyle = context.strokeStyle = colour;
      for (const point of inView.filter(({ item }) => batch.states[item] === state)) {
        const { x, y, error } = point;
        const top = Math.max(toY(y + error), area.top), bottom = Math.min(toY(y - error), area.bottom);
        context.globalAlpha = crowded ? 0.35 : 1;
        context.fillRect(toX(x) - 0.5, top, 1, Math.max(0, bottom - top));
        context.globalAlpha = 1;
        drawMark(context, toX(x), toY(y), crowded ? 1.3 : 3, point);
      }
    }
    context.strokeStyle = "#000000";
    if (this.pointed) context.strokeRect(toX(this.pointed.x) - 6, toY(this.pointed.y) - 6, 12, 12);
  }

  /** @param {Place | null} place */
  point(place) {
    const [toX, toY] = this.plot.projection();
    let best = null, least = 10;
    for (const point of this.points) {
      const distance = place ? Math.hypot(toX(point.x) - place.px, toY(point.y) - place.py) : Infinity;
      if (distance < least) [best, least] = [point, distance];
    }
    if (best === this.pointed) return;
    this.pointed = best;
    this.caption.textContent = best ? this.describe(best.item) : "";
    this.plot.canvas.style.cursor = best ? "pointer" : "";
    this.plot.redraw();
  }

  /** @param {number} item */
  describe(item) {
    return `${cellText(this.param.cells[item])} in ${batch.names[item]}${isUntrusted(item) ? ", not trusted" : ""}`;
  }

  /** @param {Place} place */
  click(place) {
    this.point(place);
    if (this.pointed && batch.links[this.pointed.item]) location.href = batch.links[this.pointed.item];
  }
}

/**
 * Tells a value that is held the same, or is not known, in all the items. A chart would show a flat row.
 * @param {ParamColumn} param
 */
function isConstant(param) {
  const cells = param.cells.flatMap((cell) => (cell && !isOpen(cell) ? [cell] : []));
  return cells.every(([value, stderr]) => !stderr && value === cells[0][0]);
}

function showCharts() {
  const charts = batch.params.filter((param) => !isConstant(param)).map((param) => new Chart(param));
  const numeric = batch.vars.filter((variable) => variable.texts.every((text) => Number.isFinite(numberIn(text))));
  const against = required("#against", HTMLSelectElement);
  const choose = () => charts.forEach((chart) => chart.against(numeric[against.selectedIndex - 1]));
  against.append(...numeric.map((variable) => new Option(variable.name)));
  against.addEventListener("change", choose);
  required(".charts", HTMLElement).append(...charts.map((chart) => chart.figure));
  required("#plots", HTMLElement).hidden = charts.length === 0;
  choose();
}

showCharts();
