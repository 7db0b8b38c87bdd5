import { FILTERED, type OriginalRow } from "../../document/document.ts";
import { fingerprintOf, lastingFingerprintOf } from "../../document/fingerprint.ts";
import { documentKey, type ShardOf } from "../../document/order.ts";
import type { RowSpec } from "../../document/row-spec.ts";
import type { BatchReader } from "../../source/blocks.ts";
import type { RowsRequest } from "../../store/change-passes.ts";
import { documentReader, type LoadRow } from "../document-reader.ts";
import type { SourceLocation } from "../load-context.ts";
import { hasAddress } from "../outdated-records.ts";
import { BEFORE_CHANGES, contentKey, type Fact, type KeyedFact, NO_OWNER } from "./facts.ts";

export interface RowFacts {
  facts: KeyedFact[];
  /** The row's size. */
  bytes: number;
}

export function byDocument(fact: Fact, shardOf: ShardOf | undefined): KeyedFact {
  if (shardOf && fact.index !== undefined && shardOf("", fact.index) === undefined) fact.byRouting = true;
  return [documentKey(fact, shardOf), fact];
}

/** Gives a fact its key: its document's, or its row's content where it has no address. */
export function keyed(
  fact: Omit<Fact, "content">,
  row: OriginalRow,
  document: RowSpec,
  shardOf: ShardOf | undefined,
): KeyedFact {
  if (hasAddress(fact, document)) return byDocument({ ...fact, content: fingerprintOf(row) }, shardOf);
  const content = lastingFingerprintOf(row);
  return [contentKey(content), { ...fact, content }];
}

/** Reads the request's splits as facts. Unless it is a former row, each gives exactly one that has its split as the owner. */
export function factReader(
  source: SourceLocation,
  request: RowsRequest,
  shardOf: ShardOf | undefined,
): BatchReader<RowFacts> {
  const { plan, splits, firstOwner, hasMovedRows } = request;
  const reader = documentReader(source, plan);
  const owners = new Map(splits.map((split, at) => [split, firstOwner + at]));

  function factsOf(item: LoadRow, owner: number, order: number): KeyedFact[] {
    const { row, id, routing, index, version, deleted, deleteRow } = item;
    const kind = request.kind === "live" ? "live" : deleted && !deleteRow ? "remove" : "add";
    const own = keyed(
      {
        kind,
        owner,
        order,
        row,
        id,
        routing,
        index,
        version,
        deletes: deleteRow,
        filtered: item.error === FILTERED || undefined,
      },
      item,
      plan.document,
      shardOf,
    );
    if (request.kind !== "changes" || !hasMovedRows || !hasAddress(item, plan.document)) return [own];
    // A replay may have moved any row, so each is also looked for among the moved ones.
    const content = lastingFingerprintOf(item);
    return [own, [contentKey(content), { ...own[1], owner: NO_OWNER, content }]];
  }

  /** It is read with a former plan of the transform, so a delete for it is not made from its split. */
  function formerFactsOf(item: LoadRow): KeyedFact[] {
    const { file, row, id, routing, index, version } = item;
    const fact = {
      kind: "former",
      owner: NO_OWNER,
      order: BEFORE_CHANGES,
      file,
      row,
      id,
      routing,
      index,
      version,
    } as const;
    return hasAddress(item, plan.document) ? [keyed(fact, item, plan.document, shardOf)] : [];
  }

  const toFacts = request.kind === "former" ? formerFactsOf : factsOf;
  return {
    async *read(split, cursor) {
      const [owner, order] = [owners.get(split) ?? NO_OWNER, split.order ?? 0];
      for await (const batch of reader.read(split, cursor)) {
        const items = batch.items.map((item) => ({
          facts: toFacts(item, owner, item.order ?? order),
          bytes: reader.bytesOf(item),
        }));
        yield { ...batch, items };
      }
    },
    bytesOf: ({ bytes }) => bytes,
  };
}
