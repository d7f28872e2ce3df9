// @ts-check
// The table of a batch's items, which shows one page of them at a time.

/**
 * @typedef {object} ItemColumn
 * @property {string} heading
 * @property {(item: number) => Node | string} content
 * @property {(item: number) => number | string | null} key To sort by.
 */

const ROWS_A_PAGE = 100;

/** @type {(heading: string, badges: [text: string, tone: string][]) => ItemColumn} */
function badgeColumn(heading, badges) {
  const content = (/** @type {number} */ item) => {
    const [text, tone] = badges[item], title = (batch.notes[item] ?? []).join("\n");
    return element("span", { className: "badge " + tone, title, hidden: !text }, text);
  };
  return { heading, content, key: (item) => badges[item][0] };
}

/** @type {(variable: VarColumn) => ItemColumn} */
const varColumn = ({ name, texts }) => ({
  heading: name,
  content: (item) => texts[item],
  key: (item) => (Number.isFinite(numberIn(texts[item])) ? Number(texts[item]) : texts[item]),
});

/** @type {(param: ParamColumn) => ItemColumn} */
function paramColumn(param) {
  const { cells } = param;
  return {
    heading: headingOf(param),
    content: (item) => element("span", { className: isOpen(cells[item]) ? "doubtful" : "" }, cellText(cells[item])),
    key: (item) => (cells[item] && !isOpen(cells[item]) ? Number(cells[item][0]) : null),
  };
}

/** @returns {ItemColumn[]} */
function tableColumns() {
  const { names, links, verdicts, states } = batch;
  const name = (/** @type {number} */ item) => element("a", links[item] ? { href: links[item] } : {}, names[item]);
  return [
    { heading: "item", content: name, key: (item) => names[item] },
    { heading: "#", content: (item) => String(item + 1), key: (item) => item },
    ...(verdicts.some(([text]) => text) ? [badgeColumn("verdict", verdicts)] : []),
    badgeColumn("status", states.map((state) => [state, state])),
    ...batch.vars.map(varColumn),
    ...batch.params.map(paramColumn),
  ];
}

/** @param {number} item */
function searchableText(item) {
  const vars = batch.vars.map(({ texts }) => texts[item]);
  return [batch.names[item], batch.verdicts[item][0], ...vars, ...(batch.notes[item] ?? [])].join("\n").toLowerCase();
}

class ItemTable {
  columns = tableColumns();
  order = everyItem;
  page = 0;
  searchable = everyItem.map(searchableText);
  find = required("#find", HTMLInputElement);
  state = required("#state", HTMLSelectElement);
  previous = required("#previous", HTMLButtonElement);
  next = required("#next", HTMLButtonElement);

  constructor() {
    this.headings = this.columns.map((column, at) =>
      element("th", {}, element("button", { type: "button", onclick: () => this.sort(at) }, column.heading)));
    required("#items thead tr", HTMLElement).append(...this.headings);
    this.find.oninput = this.state.onchange = () => this.show(0);
    this.previous.onclick = () => this.show(this.page - 1);
    this.next.onclick = () => this.show(this.page + 1);
    this.show(0);
  }

  /** @param {number} at */
  sort(at) {
    const direction = this.headings[at].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[at].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const keys = everyItem.map(this.columns[at].key), words = new Intl.Collator("en", { numeric: true });
    this.order = [...everyItem].sort((first, second) => {
      const a = keys[first], b = keys[second];
      // Items without the value come last either way.
      if (a === null || b === null) return Number(a === null) - Number(b === null);
      return direction * (typeof a === "number" && typeof b === "number" ? a - b : words.compare(`${a}`, `${b}`));
    });
    this.show(0);
  }

  /**
   * Gives an item's row, and under it each error or warning that holds the text sought.
   * @type {(item: number, sought: string) => HTMLElement[]}
   */
  rows(item, sought) {
    const notes = (batch.notes[item] ?? []).filter((note) => sought && note.toLowerCase().includes(sought));
    return [
      element("tr", {}, ...this.columns.map((column) => element("td", {}, column.content(item)))),
      ...notes.map((note) => element("tr", {}, element("td"), element("td", { className: "notes", colSpan: 6 }, note))),
    ];
  }

  /** @param {number} item */
  hasState(item) {
    const state = this.state.value;
    return !state || batch.states[item] === state || (state === "untrusted" && isUntrusted(item));
  }

  /** @param {number} page */
  show(page) {
    const sought = this.find.value.toLowerCase(), first = page * ROWS_A_PAGE;
    const found = this.order.filter((item) => this.hasState(item) && this.searchable[item].includes(sought));
    const items = found.slice(first, first + ROWS_A_PAGE);
    required("#items tbody", HTMLElement).replaceChildren(...items.flatMap((item) => this.rows(item, sought)));
    this.page = page;
    required("#shown", HTMLOutputElement).value =
      items.length ? `${first + 1} to ${first + items.length} of ${found.length}` : "No item matches.";
    this.previous.disabled = page === 0;
    this.next.disabled = first + items.length >= found.length;
  }
}

new ItemTable();
