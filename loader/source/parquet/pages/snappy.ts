import { OVERRUN_BYTES, scratchCore } from "../../../wasm/core.ts";
import { varintAt } from "./bit-packing.ts";

/** Three bytes give at most 64. */
const MAX_EXPANSION = 22;

const damaged = () => new RangeError("its Snappy data is damaged");

/** Decompresses Snappy's raw format. Throws a RangeError for damaged bytes. */
export function uncompressSnappy(input: Buffer): Buffer {
  const { value: size, end } = varintAt(input, 0);
  if (size > MAX_EXPANSION * input.length) throw damaged();
  const core = scratchCore(input.length + OVERRUN_BYTES + size);
  const output = core.start + input.length + OVERRUN_BYTES;
  core.bytes.set(input, core.start);
  if (!core.unsnappy(core.start + end, input.length - end, output, size)) throw damaged();
  const bytes = Buffer.allocUnsafe(size);
  core.bytes.copy(bytes, 0, output, output + size);
  return bytes;
}
