export function lengthOf(parts: Buffer[]): number {
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** Like `Buffer.concat`, but does not copy when only one part has bytes. */
export function concatBuffers(parts: Buffer[]): Buffer {
  const nonEmpty = parts.filter((part) => part.length > 0);
  return nonEmpty.length === 1 && nonEmpty[0] ? nonEmpty[0] : Buffer.concat(nonEmpty);
}
