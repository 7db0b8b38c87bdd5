import { z } from "zod";
import { LoadError } from "../errors.ts";
import { locationInTable } from "../storage/location.ts";
import type { Origin, Reply } from "./http.ts";

// Reading a catalog's replies, and the errors that all catalogs share.

/** Words such as NoSuchTableException or TABLE_DOES_NOT_EXIST. A server's sentences may quote credentials. */
const code = z
  .string()
  .regex(/^[A-Za-z_]{1,80}$/)
  .optional()
  .catch(undefined);
const errorBody = z.object({
  error: z.union([z.object({ type: code }).transform(({ type }) => type), code]),
  error_code: code,
  details: z
    .array(z.object({ reason: code }))
    .optional()
    .catch(undefined),
  __type: z
    .string()
    .transform((type) => type.split("#").at(-1))
    .pipe(code)
    .optional()
    .catch(undefined),
});

/** The kind of error that a reply names, in the way of Iceberg, OAuth, Unity or AWS. */
export function errorCodeOf({ json }: Reply): string {
  const { error, error_code, details, __type } = errorBody.safeParse(json).data ?? {};
  return [error, error_code, details?.[0]?.reason, __type].filter(Boolean).join(", ");
}

/** Such as "The catalog at https://host answered 403 (ForbiddenException)". */
export function answerOf(origin: Origin, reply: Reply): string {
  const kind = errorCodeOf(reply);
  return `${origin.shown} answered ${reply.status}${kind && ` (${kind})`}`;
}

/** The body of a successful reply. `next` says what to check when it is anything else. */
export function bodyOf<T>(schema: z.ZodType<T>, origin: Origin, reply: Reply, asked: string, next: string): T {
  if (reply.status !== 200) {
    const reason = reply.status === 403 ? "PrivilegeMissing" : "InvalidCatalog";
    throw new LoadError(reason, `${answerOf(origin, reply)} when asked for ${asked}. ${next}`);
  }
  const body = schema.safeParse(reply.json);
  if (body.success) return body.data;
  throw new LoadError(
    "InvalidCatalog",
    `${origin.shown} was asked for ${asked}, and answered with something else. Check catalog.type and catalog.url.`,
  );
}

export function locationFrom(name: string, uri: string | null | undefined): string {
  const location = uri && locationInTable(uri, "/")?.replace(/\/+$/, "");
  if (location) return location;
  const scheme = /^[a-z0-9]+:/i.exec(uri ?? "")?.[0];
  throw unsupportedTable(
    name,
    `${scheme ? `is stored at a ${scheme} address` : "has no location in its catalog"}. IndexLoad reads S3, Azure, GCS and disks`,
  );
}

export function unsupportedTable(name: string, why: string): LoadError {
  return new LoadError("UnsupportedTable", `${name} ${why}.`);
}

export function viewError(name: string): LoadError {
  return unsupportedTable(
    name,
    "is a view, which only a query engine can read. Load a table, or write the view to one",
  );
}

export function restrictedTable(name: string, what: string): LoadError {
  return new LoadError(
    "TableRestricted",
    `${name} ${what}. IndexLoad reads a table's files, which may hold rows and values that the catalog hides. ` +
      "Write what may be indexed to another table, and load that.",
  );
}

export function requireParts(name: string, holds: boolean, form: string): void {
  if (!holds) throw new LoadError("InvalidSource", `source.table is ${name}, and must be ${form}. Correct it.`);
}
