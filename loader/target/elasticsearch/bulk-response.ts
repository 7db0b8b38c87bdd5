import { z } from "zod";
import { LoadError, type RowError, TransientError } from "../../errors.ts";
import { type ApiError, apiError, clusterError, parseJson, reasonOf, throttlingIn } from "./api-error.ts";
import { pipelineNotFound } from "./indices.ts";

/** Every status stays, since without it the items would lose their positions. */
export const BULK_FILTER = "errors,items.*.status,items.*.error,items.*.failure_store";
/** Where a pipeline or the server may choose a document's address, or drop it. */
export const BULK_FILTER_WITH_ADDRESSES = `${BULK_FILTER},items.*._id,items.*._index,items.*.result,items.*._seq_no`;

export interface ItemAddress {
  id: string;
  index: string;
}

/** With "retry", `notRowsFault` says that the row would get through if the cause ended. */
export type ItemResult =
  | { kind: "done"; address?: ItemAddress | undefined }
  | { kind: "filtered" }
  | { kind: "conflict"; error: RowError; address?: ItemAddress | undefined }
  | { kind: "refused"; error: RowError }
  | { kind: "retry"; error: RowError; cause: LoadError; status: number; notRowsFault: boolean };

const DONE: ItemResult = { kind: "done" };

const item = z.object({
  status: z.number(),
  error: apiError.optional(),
  failure_store: z.string().optional(),
  _id: z.string().nullish(),
  _index: z.string().optional(),
  result: z.string().optional(),
  _seq_no: z.number().optional(),
});
const response = z.object({ items: z.array(z.record(z.string(), item)) });
const CLEAN_ITEM = /\{"(?:index|create|update)":\{"status":20[01]\}\}/g;

/** One result for each of the `count` items sent. */
export function readBulkResponse(text: string, count: number, server: string): ItemResult[] {
  // The usual reply is recognised without being parsed.
  if (text.startsWith('{"errors":false,') && text.endsWith("]}") && cleanItemsIn(text) === count) {
    return new Array<ItemResult>(count).fill(DONE);
  }
  const items = response.safeParse(parseJson(text)).data?.items.flatMap((each) => Object.values(each));
  if (items?.length === count) return items.map((each) => resultOf(each, server));
  const what = items ? `answered for ${items.length} of ${count} documents` : "sent a reply that cannot be read";
  throw new TransientError("ClusterUnavailable", `${server} ${what}.`);
}

function cleanItemsIn(text: string): number {
  let count = 0;
  while (CLEAN_ITEM.test(text)) count++;
  return count;
}

function resultOf(reply: z.output<typeof item>, server: string): ItemResult {
  const { status, error, failure_store, _id: id, _index: index } = reply;
  const address = id && index ? { id, index } : undefined;
  // An update that changes nothing is a noop too, but of a document, which has a sequence number.
  if (reply.result === "noop" && reply._seq_no === undefined) return { kind: "filtered" };
  if (failure_store === "used") {
    const reason = "the data stream refused the document and kept it in its own failure store, which has the cause";
    return { kind: "refused", error: { type: "failure_store_used", reason } };
  }
  // Deleting what is not there gives 404, with no error.
  if (!error && (status < 300 || status === 404)) return address ? { kind: "done", address } : DONE;
  const cause = error ?? { type: `http_${status}` };
  const rowError = rowErrorOf(cause);
  if (status === 409 || cause.type === "document_missing_exception")
    return { kind: "conflict", error: rowError, address };
  const throttled = throttlingIn(cause, server);
  // A pipeline's own verdict on a row comes as 500.
  const byPipeline = cause.type === "fail_processor_exception";
  const retryCause = byPipeline
    ? undefined
    : (throttled ?? errorForEveryRow(cause, server) ?? clusterError(status, cause, server));
  if (!retryCause) return { kind: "refused", error: rowError };
  const notRowsFault =
    retryCause.reason === "ClusterBusy"
      ? throttled !== undefined || !SHARD_BUSY.test(cause.type)
      : retryCause.reason !== "ClusterUnavailable";
  return { kind: "retry", error: rowError, cause: retryCause, status, notRowsFault };
}

/** Any other 429 comes from something that the shard waits for, such as a model. */
const SHARD_BUSY = /rejected_execution_exception$|^circuit_breaking_exception$/;

function errorForEveryRow(error: ApiError, server: string): LoadError | undefined {
  const reason = reasonOf(error);
  const pipeline = /^pipeline with id \[(.*)\] does not exist/.exec(reason)?.[1];
  if (pipeline) return pipelineNotFound(pipeline);
  if (error.type === "index_not_found_exception" || reason.startsWith("no write index is defined for alias")) {
    return new LoadError("IndexNotWritable", `${server} has nowhere to write: ${reason.slice(0, 500)}`);
  }
  if (reason.startsWith("Document ID is not supported in create/index operation request")) {
    return new LoadError(
      "InvalidTarget",
      `This ${server} collection makes its own ids, so a bulk that is sent again would double its documents, and none could be validated. Load into a collection that takes ids, such as one of the type Search.`,
    );
  }
  if (/^(\[\d+:\d+\] )?failed to parse: _id must be unset or set to/.test(reason)) {
    return new LoadError(
      "PrivilegeMissing",
      "The target is a time series, which makes its own ids, and its settings did not show that when the run was planned. Grant view_index_metadata, and start a new run.",
    );
  }
  return undefined;
}

// Each pattern is anchored ahead of the place where a value is quoted, so a value can never pass for a field's name.
const POSITION = /^\[\d+:\d+\] /;
const STRICT = /^mapping set to strict\w*, dynamic introduction of \[(.+?)\] within \[(.+?)\] is not allowed/;
const FIELD_PATTERNS = [
  /^failed to parse field \[(.+?)\] of type/,
  /^object mapping for \[(.+?)\] tried to parse/,
  /^Document contains at least one immense term in field="(.+?)"/,
  /^mapper \[(.+?)\] cannot be changed/,
  /^Could not dynamically add mapping for field \[(.+?)\]\. Existing/,
  /^(?:failed to parse: )?(?:\[\d+:\d+\] )?Duplicate field '(.+?)'/,
];

export function rowErrorOf(error: ApiError): RowError {
  const reason = reasonOf(error);
  const start = reason.replace(POSITION, "");
  const [, name, parent] = STRICT.exec(start) ?? [];
  const strictField = name && (parent === "_doc" ? name : `${parent}.${name}`);
  const field = strictField ?? FIELD_PATTERNS.map((pattern) => pattern.exec(start)?.[1]).find(Boolean);
  return { type: error.type, reason, field };
}
