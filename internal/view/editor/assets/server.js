// @ts-check
// What the page and the program say to each other. The types mirror those of package editor.

/** @typedef {{line: string, x: number, y: number, residual?: number, outlier?: boolean}} Point */
/**
 * @typedef {{name: string, file: string, xLabel: string, yLabel: string, map: string, parts: string[] | null,
 *   signal: string, x: Span, y: Span,
 *   points: Point[] | null, fitted: Point[] | null, contours: {contours: Contour[] | null} | null,
 *   picked: Record<number, string | undefined> | null, canFit: boolean, canSearch: boolean,
 *   wander: string[] | null, jumps: number[] | null}} Scan
 */
/**
 * @typedef {{name: string, key: string, scan: number, unit: string, doc: string, value: number, shown: string, stderr: string,
 *   undetermined: boolean, fixed: boolean, min: number | null, max: number | null, floor: number | null, ceiling: number | null,
 *   allowed: string, log: boolean, reach: number, anchor: boolean, period: boolean}} Parameter
 */
/** @typedef {{differs: string, odds: string, values: Record<string, number>, apart: string[] | null}} Reading */
/** @typedef {{code: string, text: string, params: string[] | null, grave: boolean, stage: string, line: number}} Doubt */
/**
 * @typedef {{id: number, focus: string, choices: string[], scans: Scan[], model: string, source: string, sliders: Parameter[] | null,
 *   lines: string[] | null, summary: string, verdict: string, tone: string, doubts: Doubt[] | null,
 *   models: string[] | null, wanders: boolean, readings: Reading[] | null,
 *   derived: {Name: string, Text: string}[] | null}} Scene
 */
/** @typedef {{text: string, line: number}} Problem */
/**
 * @typedef {{version: number, path: string, revision: number, text: string, removable: number[] | null, canUndo: boolean,
 *   canRedo: boolean, phase: "fitting" | "finishing" | "idle" | "broken", work: string, share: number,
 *   problems: Problem[] | null}} Status
 */
/** @typedef {[number | null, number | null]} Ends Null is open. */
/** @typedef {{line: string | null, x: Ends, y: Ends}} Box */
/**
 * @typedef {{kind: string, name?: string, boxes?: Box[], values?: Record<string, number>, value?: number, ends?: Ends,
 *   at?: [number, number], reach?: number, id?: number, revision?: number, scene?: number, on?: boolean}} Action
 */

/**
 * Sends a request, with the page's secret. It throws what the program refuses, in the program's words.
 * @param {string} path
 * @param {object} request
 */
async function ask(path, request) {
  const response = await fetch(path + location.search, { method: "POST", body: JSON.stringify(request) }).catch(() => {
    throw new Error("fluxtrace edit does not answer: it has stopped, or the tunnel has closed. All changes so far are saved.");
  });
  if (!response.ok || response.headers.get("Content-Type")?.startsWith("text/")) throw new Error((await response.text()).trim());
  return response;
}

/** @param {unknown} error */
function messageOf(error) {
  const text = error instanceof Error ? error.message : String(error);
  return text.replace(/^(nothing|the|there|that|this|no|wait|mend) /, (word) => word[0].toUpperCase() + word.slice(1));
}

/**
 * Wraps some work so that only one round of it runs at a time. Calls in the meantime make one more round.
 * @param {() => Promise<void>} work
 */
function inTurn(work) {
  let busy = false, wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      busy = false;
    }
  };
}

/** @param {number} milliseconds */
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/**
 * Replaces an element's children. The focus stays on the control that takes the place of the one that had it.
 * @type {(parent: HTMLElement, children: HTMLElement[]) => void}
 */
function refill(parent, children) {
  const controls = () => [...parent.querySelectorAll("button, input, [tabindex]")];
  const at = controls().findIndex((control) => control === document.activeElement);
  parent.replaceChildren(...children);
  const heir = at < 0 ? null : controls()[at] ?? controls().at(-1);
  if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
}

/** @type {(id: string) => HTMLElement} */
const part = (id) => required("#" + id, HTMLElement);

/** @type {(id: string) => HTMLButtonElement} */
const button = (id) => required("#" + id, HTMLButtonElement);
