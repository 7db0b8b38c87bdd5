import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

const MIB = 1024 * 1024;

/** Suits the garbage collector to loading. */
export function tuneHeap(): void {
  // Once a flag has changed, V8 refuses the compiled code that Node has of its own modules, and compiles them again.
  for (const name of ["crypto", "https", "zlib", "fs/promises"]) process.getBuiltinModule(name);
  // Collecting the young generation on several threads only adds CPU.
  setFlagsFromString("--no-parallel-scavenge");
  // Rows live for one batch, which V8 takes for long enough to make them in the old generation.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // Letting the young generation grow past this costs over 100 MiB and saves nothing. Its size can be set only when Node
  // starts, but its growth can be stopped at any time.
  whenSpaceReaches("new_space", 24 * MIB, () => {
    setFlagsFromString("--semi-space-growth-factor=1");
    // That holds for any thread that starts later too, so it must begin at its full size.
    setFlagsFromString("--min-semi-space-size=16");
  });
  // The bytes of rows lie outside the heap. They count towards its growth, and are freed only when the old generation is
  // collected. So a small heap must be let grow by more, or it is collected for every block.
  setFlagsFromString("--heap-growing-percent=400");
  whenSpaceReaches("old_space", 40 * MIB, () => setFlagsFromString("--heap-growing-percent=150"));
}

function whenSpaceReaches(name: string, bytes: number, act: () => void): void {
  const watch = setInterval(() => {
    const space = getHeapSpaceStatistics().find(({ space_name }) => space_name === name);
    if (!space || space.space_size < bytes) return;
    act();
    clearInterval(watch);
  }, 20).unref();
}
