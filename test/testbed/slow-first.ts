import { BaseSequencer } from "vitest/node";

/** Files that take long for their size, most of them because they wait. A file that is not here starts after these. */
const SLOW = [
  ...["kills", "destinations", "snapshot", "outages", "security", "one-writer", "workers", "package"].map(
    (name) => `integration/${name}`,
  ),
  ...[
    "watchdog",
    "deletion",
    "waits",
    "nodes",
    "replay",
    "load",
    "pipelines",
    "schedule",
    "snapshot",
    "monitoring",
  ].map((name) => `e2e/shared/${name}`),
];

function rankOf({ moduleId }) {
  const at = SLOW.findIndex((name) => moduleId.endsWith(`/test/${name}.test.ts`));
  return at === -1 ? SLOW.length : at;
}

/** In a fresh checkout Vitest starts the largest files first, which leaves a short file with long waits to run alone. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    const groupOf = ({ project }) => project.config.sequence.groupOrder;
    return (await super.sort(files)).sort((a, b) => groupOf(a) - groupOf(b) || rankOf(a) - rankOf(b));
  }
}
