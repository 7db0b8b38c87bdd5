/** What a Retry-After header asks for, in seconds or as a date. 0 when it is absent or cannot be read. */
export function retryAfterMs(header: string | undefined, now: number): number {
  if (header === undefined) return 0;
  return Math.max(0, (/^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now) || 0);
}
