import type { TargetSpec } from "../../../crds/spec/target.ts";
import type { DocumentAddress, DocumentWrite } from "../target.ts";

export type Operation = TargetSpec["operation"];

export interface BulkWrite extends DocumentWrite {
  /** An upsert that may only update. */
  mergeOnly?: boolean;
}

const UPSERT_END = ',"doc_as_upsert":true}';
// The longest action line but for its id, routing and index, with an upsert's wrapping.
const LONGEST_FRAME = 200;
const MARGIN_BYTES = 64 * 1024;

/** About how many bytes a write adds to a bulk. */
export function bulkBytesOf({ id, body, routing }: DocumentWrite): number {
  return body.length + id.length + (routing ? routing.length + 13 : 0) + 22;
}

/** The action that a write becomes: one that must not overwrite anything is a create, whatever the operation. */
export function operationOf(
  { onlyIf, version, deleted, replace }: DocumentWrite,
  operation: Operation,
): Operation | "delete" {
  if (deleted) return "delete";
  if ((onlyIf === null || onlyIf === "unknown") && version === undefined) return "create";
  return replace ? "index" : operation;
}

function addressOf({ id, routing, storedIn, index = storedIn }: DocumentAddress): string {
  const where = index === undefined ? "" : `,"_index":${JSON.stringify(index)}`;
  return `"_id":${JSON.stringify(id)}${routing === undefined ? "" : `,"routing":${JSON.stringify(routing)}`}${where}`;
}

function actionOf(write: DocumentWrite, operation: Operation | "delete"): string {
  const { version, onlyIf } = write;
  let condition = "";
  // external_gte takes our own resend, and refuses an older version.
  if (version !== undefined) condition = `,"version":${version},"version_type":"external_gte"`;
  else if (onlyIf && onlyIf !== "unknown" && operation !== "create")
    condition = `,"if_seq_no":${onlyIf.seqNo},"if_primary_term":${onlyIf.primaryTerm}`;
  if (operation !== "upsert") return `{"${operation}":{${addressOf(write)}${condition}}}\n`;
  return `{"update":{${addressOf(write)}${condition || ',"retry_on_conflict":5'}}}\n{"doc":`;
}

export const PLAIN_START = Buffer.from('{"index":{"_id":"');
export const PLAIN_END = Buffer.from('"}}\n');

/** Writes a bulk's body into `spare` where it fits, else into a new buffer. Gives the buffer and the bytes used. */
export function bulkBody(
  writes: BulkWrite[],
  operation: Operation,
  { spare, ownIds = true }: { spare?: Buffer | undefined; ownIds?: boolean } = {},
): { buffer: Buffer; length: number } {
  // This short loop also brings the scattered writes into the processor's cache, many at a time.
  let expected = MARGIN_BYTES;
  for (const write of writes) expected += bulkBytesOf(write);
  let buffer = spare && spare.length >= expected ? spare : Buffer.allocUnsafe(Math.ceil(1.25 * expected));
  let length = 0;
  for (const write of writes) {
    const { id, body, routing = "", index = write.storedIn ?? "" } = write;
    // An escaped character takes up to six bytes.
    const most = length + body.length + 6 * (id.length + routing.length + index.length) + LONGEST_FRAME;
    if (most > buffer.length) buffer = Buffer.concat([buffer.subarray(0, length)], Math.ceil(1.25 * most));
    const own = operationOf(write, operation);
    const plainEnd = ownIds && own === "index" && hasOnlyId(write) && writePlainAction(id, buffer, length);
    length = plainEnd || length + buffer.write(ownIds ? actionOf(write, own) : `{"${own}":{}}\n`, length);
    if (own === "delete") continue;
    buffer.set(body, length);
    length += body.length;
    if (own === "upsert") length += buffer.write(write.onlyIf || write.mergeOnly ? "}" : UPSERT_END, length);
    buffer[length++] = 0x0a;
  }
  return { buffer, length };
}

function hasOnlyId({ routing, index, storedIn, version, onlyIf }: DocumentWrite): boolean {
  return (routing ?? index ?? storedIn ?? version ?? onlyIf) === undefined;
}

/** The usual action, without making a string. Gives its end, or 0 for an id that would need escaping or is not ASCII. */
export function writePlainAction(id: string, buffer: Buffer, start: number): number {
  let at = start;
  for (let n = 0; n < PLAIN_START.length; n++) buffer[at++] = PLAIN_START[n] ?? 0;
  for (let n = 0; n < id.length; n++) {
    const code = id.charCodeAt(n);
    if (code < 0x20 || code > 0x7e || code === 0x22 || code === 0x5c) return 0;
    buffer[at++] = code;
  }
  for (let n = 0; n < PLAIN_END.length; n++) buffer[at++] = PLAIN_END[n] ?? 0;
  return at;
}

/** Writes that can never apply, each on the shard of one address: they show whether that shard takes requests at all. */
export function probeBody(addresses: DocumentAddress[], writeIndex: string | undefined): Buffer {
  const never = `"if_seq_no":${Number.MAX_SAFE_INTEGER},"if_primary_term":1,"pipeline":"_none"`;
  const probes = addresses.map(
    ({ id, routing = id, storedIn = writeIndex, index = storedIn }) =>
      `{"index":{${addressOf({ id: "indexload-probe", routing, index })},${never}}}\n{}\n`,
  );
  return Buffer.from(probes.join(""));
}
