import { z } from "zod";
import { conditionalWritesMissing } from "../storage/location.ts";
import type { JsonFolder } from "./json-folder.ts";

/**
 * Creates, reads and deletes a file, or throws. Locks, plans and final checkpoints rely on a second create being refused,
 * and some S3 servers overwrite the file in silence.
 */
export async function checkWrites(folder: JsonFolder): Promise<void> {
  const file = folder.file(`check-${crypto.randomUUID()}`, z.object({ write: z.number() }));
  await file.create({ write: 1 });
  const overwrote = await file.create({ write: 2 });
  await file.require().finally(() => file.erase());
  if (overwrote) throw conditionalWritesMissing();
}
