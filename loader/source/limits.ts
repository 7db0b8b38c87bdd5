export const MIB = 1024 * 1024;

/** The target size of a batch of rows. */
export const BATCH_BYTES = 4 * MIB;
/** Rows in batches this small are used while they are still in the processor's cache, and die young. */
export const SMALL_BATCH_BYTES = MIB / 4;

/** Elasticsearch's default limit on a request. A larger row could never be sent, so it is not read. */
export const MAX_ROW_BYTES = 100 * MIB;
export const MAX_COLUMNS = 50_000;
export const MAX_FILES = 1_000_000;
