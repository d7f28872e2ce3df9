// @ts-check
// What the page of a batch knows of its items. The types mirror those of batch.go.

/** @typedef {[value: string, stderr: string, status: string, allowed?: string]} Cell */
/** @typedef {{name: string, unit: string, cells: (Cell | null)[]}} ParamColumn */
/** @typedef {{name: string, texts: string[]}} VarColumn */
/**
 * @typedef {{names: string[], links: string[], states: string[], verdicts: [text: string, tone: string][],
 *   notes: (string[] | null)[], vars: VarColumn[], params: ParamColumn[]}} BatchData
 */

/** @type {BatchData} */
const batch = JSON.parse(required("#batch", HTMLScriptElement).text);
const everyItem = batch.names.map((_, item) => item);

/** @param {string} text */
const numberIn = (text) => (text.trim() ? Number(text) : NaN);

/** @param {ParamColumn} param */
const headingOf = (param) => (param.unit ? `${param.name} (${param.unit})` : param.name);

/** @param {Cell | null} cell */
const isOpen = (cell) => cell?.[2] === "undetermined";

/** @param {number} item */
const isUntrusted = (item) => batch.verdicts[item][1] === "failed";

/** @param {Cell | null} cell */
function cellText(cell) {
  if (!cell) return "";
  const [value, stderr, status, allowed] = cell;
  if (isOpen(cell)) return allowed ? `undetermined: ${allowed}` : "undetermined";
  return (stderr ? `${value} ± ${stderr}` : value) + (["fitted", "derived"].includes(status) ? "" : ` (${status})`);
}
