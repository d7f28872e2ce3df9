// Turns picked contours into rules of an assign-by-rule stage.

class RuleBuilder {
  constructor(root, changed, colours) {
    Object.assign(this, { changed, colours, picked: new Map() }); // from a line's name to its contours' ids
    for (const name of ["line", "rules", "copied"]) this[name] = root.querySelector("." + name);
    root.querySelector(".copy").addEventListener("click", () => this.copy());
    root.querySelector(".clear").addEventListener("click", () => {
      this.picked.clear();
      this.update();
    });
  }

  /** A contour goes to one line only, since xor would take it from two. */
  toggle(id) {
    const line = this.line.value.replace(/\s/g, "").replace("→", "->");
    if (!line) return this.line.focus();
    const had = this.picked.get(line)?.has(id);
    for (const ids of this.picked.values()) ids.delete(id);
    if (!this.picked.has(line)) this.picked.set(line, new Set());
    if (!had) this.picked.get(line).add(id);
    this.update();
  }

  /** Gives the line that a contour is picked for, and its colour. */
  lineOf(id) {
    const lines = [...this.picked.keys()], at = lines.findIndex((line) => this.picked.get(line).has(id));
    return at < 0 ? null : { name: lines[at], colour: this.colours.of(lines[at]) };
  }

  update() {
    const rules = [];
    for (const [line, ids] of this.picked) {
      const name = /^\w+->\w+(\/\d+)?$/.test(line) ? line : JSON.stringify(line);
      if (ids.size) rules.push(`- {line: ${name}, when: "id in [${[...ids].sort((a, b) => a - b).join(", ")}]"}`);
    }
    this.rules.value = rules.join("\n");
    this.copied.value = "";
    this.changed();
  }

  async copy() {
    if (!this.rules.value) return;
    this.rules.select();
    try {
      await navigator.clipboard.writeText(this.rules.value);
      this.copied.value = "Copied.";
    } catch {
      this.copied.value = "Selected: press Ctrl+C or ⌘C.";
    }
  }
}
