import { LoadError } from "../errors.ts";
import { pathBelow } from "../json/json-text.ts";
import { HOW_TO_RELOAD } from "../source/format.ts";

/**
 * Judges the columns whose values have a new text. Where one of the `deciding` paths has it, a changed row could miss
 * the document that it made before, so the run stops. Otherwise it gives a warning.
 */
export function checkWidened(rewritten: string[], deciding: string[]): string[] {
  const overlaps = (a: string, b: string) => (pathBelow(a, b) ?? pathBelow(b, a)) !== undefined;
  const used = rewritten.find((column) => deciding.some((path) => overlaps(path, column)));
  if (used !== undefined) {
    throw new LoadError(
      "SchemaChanged",
      `The column "${used}" was widened, which changes its values' text, and ids, routing, versions, indices or the transform depend on it. ${HOW_TO_RELOAD}`,
    );
  }
  return rewritten
    .slice(0, 1)
    .map((column) => `The column "${column}" was widened. Documents keep its earlier form until their rows change.`);
}
