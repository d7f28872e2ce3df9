// The page of a batch: a chart for each parameter, and a table that shows one page of items at a time.

const batch = JSON.parse(document.getElementById("batch").textContent);
const everyItem = batch.names.map((_, item) => item);
const STATE_COLOURS = { ok: "#0072b2", warnings: "#e69f00", unmet: "#e0201b", failed: "#e0201b" };
const ROWS_A_PAGE = 100;

const numberIn = (text) => (text?.trim() ? Number(text) : NaN);
const headingOf = (param) => (param.unit ? `${param.name} (${param.unit})` : param.name);

function cellText(cell) {
  if (!cell) return "";
  const [value, stderr, status] = cell;
  return (stderr ? `${value} ± ${stderr}` : value) + (["fitted", "derived"].includes(status) ? "" : ` (${status})`);
}

/** Gives a range that holds the values, with a margin. */
function rangeAround(values) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(low <= high)) return [0, 1];
  const margin = (high - low || Math.abs(low) || 1) / 20;
  return [low - margin, high + margin];
}

class Chart {
  constructor(param) {
    Object.assign(this, { param, pointed: null, caption: element("small") });
    const canvas = element("canvas", { className: "plot", tabIndex: 0, ariaLabel: headingOf(param) });
    this.figure = element("figure", {}, element("figcaption", {}, element("b", {}, headingOf(param)), " ", this.caption), canvas);
    this.plot = new Plot(canvas, this);
  }

  /** Plots against a var, or against the items' numbers. */
  against(variable) {
    this.points = everyItem.filter((item) => this.param.cells[item]).map((item) => ({
      item, x: variable ? numberIn(variable.texts[item]) : item + 1,
      y: Number(this.param.cells[item][0]), error: numberIn(this.param.cells[item][1]) || 0,
    })).filter((point) => Number.isFinite(point.x));
    // One huge error bar must not flatten all the points.
    const errors = this.points.map((point) => point.error).sort((a, b) => a - b), longest = 3 * errors[errors.length >> 1];
    const ends = this.points.flatMap(({ y, error }) => [y - Math.min(error, longest), y + Math.min(error, longest)]);
    Object.assign(this.plot, { xLabel: variable?.name ?? "item number", wholeX: !variable });
    this.plot.setHome(rangeAround(variable ? this.points.map((point) => point.x) : [1, everyItem.length]), rangeAround(ends));
  }

  draw(context) {
    const [toX, toY] = this.plot.projection(), { x: [first, last], area } = this.plot;
    const inView = this.points.filter(({ x }) => x >= first && x <= last), crowded = inView.length > 500, radius = crowded ? 1.3 : 3;
    // Items in trouble are drawn last, so that a crowd does not hide them.
    for (const [state, colour] of Object.entries(STATE_COLOURS)) {
      context.fillStyle = context.strokeStyle = colour;
      for (const { x, y, error } of inView.filter(({ item }) => batch.states[item] === state)) {
        const top = Math.max(toY(y + error), area.top), bottom = Math.min(toY(y - error), area.bottom);
        context.globalAlpha = crowded ? 0.35 : 1;
        context.fillRect(toX(x) - 0.5, top, 1, Math.max(0, bottom - top));
        context.globalAlpha = 1;
        context.beginPath();
        context.arc(toX(x), toY(y), radius, 0, 2 * Math.PI);
        context[error ? "fill" : "stroke"]();
      }
    }
    if (this.pointed) {
      Object.assign(context, { strokeStyle: "#000000" }).strokeRect(toX(this.pointed.x) - 6, toY(this.pointed.y) - 6, 12, 12);
    }
  }

  point(position) {
    const [toX, toY] = this.plot.projection();
    let best = null, least = 10;
    for (const point of position ? this.points : []) {
      const distance = Math.hypot(toX(point.x) - position.px, toY(point.y) - position.py);
      if (distance < least) [best, least] = [point, distance];
    }
    if (best === this.pointed) return;
    this.pointed = best;
    this.caption.textContent = best ? `${cellText(this.param.cells[best.item])} in ${batch.names[best.item]}` : "";
    this.plot.canvas.style.cursor = best ? "pointer" : "";
    this.plot.redraw();
  }

  click(position) {
    this.point(position);
    if (this.pointed && batch.links[this.pointed.item]) location.href = batch.links[this.pointed.item];
  }
}

/** Tells a value that is held the same in all the items, which a chart would show as a flat row. */
function isConstant(param) {
  const cells = param.cells.filter(Boolean);
  return cells.every(([value, stderr]) => !stderr && value === cells[0][0]);
}

function showCharts() {
  const charts = batch.params.filter((param) => !isConstant(param)).map((param) => new Chart(param));
  const numeric = batch.vars.filter((variable) => variable.texts.every((text) => Number.isFinite(numberIn(text))));
  const against = document.getElementById("against");
  const choose = () => charts.forEach((chart) => chart.against(numeric[against.selectedIndex - 1]));
  against.append(...numeric.map((variable) => new Option(variable.name)));
  against.addEventListener("change", choose);
  document.querySelector(".charts").append(...charts.map((chart) => chart.figure));
  document.getElementById("plots").hidden = charts.length === 0;
  choose();
}

/** Each column has a heading, the content of an item's cell, and the key to sort by. */
function tableColumns() {
  const name = (item) => (batch.links[item] ? element("a", { href: batch.links[item] }, batch.names[item]) : batch.names[item]);
  const state = (item) => element("span",
    { className: "badge " + batch.states[item], title: (batch.warnings[item] ?? []).join("\n") }, batch.states[item]);
  return [
    { heading: "#", content: (item) => String(item + 1), key: (item) => item },
    { heading: "item", content: name, key: (item) => batch.names[item] },
    { heading: "status", content: state, key: (item) => batch.states[item] },
    ...batch.vars.map(({ name, texts }) => ({
      heading: name, content: (item) => texts[item],
      key: (item) => (Number.isFinite(numberIn(texts[item])) ? Number(texts[item]) : texts[item]),
    })),
    ...batch.params.map((param) => ({
      heading: headingOf(param), content: (item) => cellText(param.cells[item]),
      key: (item) => (param.cells[item] ? Number(param.cells[item][0]) : null),
    })),
  ];
}

class ItemTable {
  constructor() {
    Object.assign(this, { columns: tableColumns(), order: everyItem, page: 0 });
    for (const id of ["find", "state", "previous", "next", "shown"]) this[id] = document.getElementById(id);
    this.searchable = everyItem.map((item) =>
      [batch.names[item], ...batch.vars.map(({ texts }) => texts[item]), ...(batch.warnings[item] ?? [])].join("\n").toLowerCase());
    this.headings = this.columns.map((column, at) =>
      element("th", {}, element("button", { type: "button", onclick: () => this.sort(at) }, column.heading)));
    document.querySelector("#items thead tr").append(...this.headings);
    this.find.oninput = this.state.onchange = () => this.show(0);
    this.previous.onclick = () => this.show(this.page - 1);
    this.next.onclick = () => this.show(this.page + 1);
    this.show(0);
  }

  sort(at) {
    const direction = this.headings[at].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[at].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const keys = everyItem.map(this.columns[at].key), words = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : words.compare(a, b));
    // Items without the value come last either way.
    this.order = [...everyItem].sort((a, b) => (keys[a] === null) - (keys[b] === null) || direction * compare(keys[a], keys[b]));
    this.show(0);
  }

  show(page) {
    const sought = this.find.value.toLowerCase(), state = this.state.value, first = page * ROWS_A_PAGE;
    const found = this.order.filter((item) => (!state || batch.states[item] === state) && this.searchable[item].includes(sought));
    const items = found.slice(first, first + ROWS_A_PAGE);
    document.querySelector("#items tbody").replaceChildren(...items.map((item) =>
      element("tr", {}, ...this.columns.map((column) => element("td", {}, column.content(item))))));
    this.page = page;
    this.shown.value = items.length ? `${first + 1} to ${first + items.length} of ${found.length}` : "No item matches.";
    this.previous.disabled = page === 0;
    this.next.disabled = first + items.length >= found.length;
  }
}

showCharts();
new ItemTable();
