const IDS = 24;
const SPECS = [[], ["part"], ["bucket(id, 3)"], ["part", "truncate(id, 12)"], ["day(at)"], ["s.a"]];

/** Makes random operations for one table. It keeps what it must know to make valid ones: the version and the column names. */
export function randomCommits(random) {
  const below = (limit) => Math.floor(random() * limit);
  const pick = (values) => values[below(values.length)];
  const sometimes = () => random() < 0.5;
  let version = 1 + below(3);
  let stamp = 0;
  /** Equality deletes use it, so it is renamed and never dropped: Iceberg's generic reader would then fail. */
  let kind = "kind";
  /** The other columns, each with a way to make its values. */
  const others = new Map([["note", () => `note ${below(1000)}`]]);
  const narrow = [
    ["id", "long"],
    ["s.a", "long"],
    ["price", "decimal(20,2)"],
    ["ratio", "double"],
  ];

  const someIds = () => [...new Set(Array.from({ length: 1 + below(5) }, () => below(IDS)))];
  const row = (id) => ({
    id,
    v: ++stamp,
    part: pick(["a", "a", "b", null]),
    at: `2026-01-0${1 + below(2)}T10:00:00Z`,
    [kind]: pick(["x", "y", "z", "w", null]),
    s: { a: below(3), b: [String(stamp)] },
    price: below(100) / 4,
    ratio: below(10) / 10,
    ...Object.fromEntries([...others].map(([name, make]) => [name, make()])),
  });

  /** Mostly with the id's present values, so that it falls in the same partition. */
  const key = (id, live) => (random() < 0.8 && live.find((each) => each.id === id)) || row(id);

  function removal(op, live, options = {}) {
    const ids = someIds();
    const rows = sometimes() ? ids.map(row) : [];
    if (op !== "equalityDelete") return { op, where: { id: ids }, rows, perFile: sometimes(), ...options };
    const by = pick([["id"], ["id"], ["id"], ["id", "part"], ["id", "s.a"], [kind], ["price", "at"]]);
    const keys = (by.includes("id") ? ids : ids.slice(0, 1)).map((id) => key(id, live));
    return { op, by, keys, rows, global: sometimes(), retract: { id: someIds() }, ...options };
  }

  const append = (live, options = {}) => {
    // Now and then an id is repeated.
    const ids = someIds().filter((id) => random() < 0.15 || !live.some((each) => each.id === id));
    return { op: "append", rows: ids.map(row), fast: sometimes(), ...options };
  };
  const anyRemoval = (live, options = {}) =>
    removal(version === 1 ? "copyOnWrite" : pick(["copyOnWrite", "positionDelete", "equalityDelete"]), live, options);

  function addColumn(value = undefined) {
    const [name, parent] = [`added${++stamp}`, sometimes() ? "s" : undefined];
    if (!parent) others.set(name, () => below(5));
    return { op: "addColumn", parent, name, type: "int", default: value };
  }

  // Each has its weight, whether it is possible now, and its operations. Those with `changesRows` alter the text of old rows.
  const kinds = ({ rows: live, ancestors }) => [
    [8, true, () => [append(live)]],
    [4, true, () => [removal("copyOnWrite", live)]],
    [8, version > 1, () => [removal("positionDelete", live)]],
    [9, version > 1, () => [removal("equalityDelete", live)]],
    [1, true, () => [{ op: "overwrite", rows: [...live.filter(sometimes), ...someIds().map(row)] }]],
    [1, true, () => [{ op: "replacePartitions", rows: someIds().map(row) }]],
    [
      3,
      true,
      () => [
        { op: "compact", where: sometimes() ? { id: someIds() } : undefined, keepSequence: version > 1 && sometimes() },
      ],
    ],
    [2, version > 1, () => [{ op: "compactDeletes", perFile: sometimes() }]],
    [1, true, () => [{ op: "rewriteManifests" }]],
    // A compaction that overlaps a delete.
    [
      2,
      version > 1,
      () => [
        removal("equalityDelete", live, { global: true, retract: undefined }),
        { op: "compact", back: 1, keepSequence: true },
      ],
    ],
    [
      2,
      true,
      () => {
        const name = `branch${++stamp}`;
        const work = [append(live, { branch: name }), anyRemoval(live, { branch: name })];
        return [
          { op: "branch", name },
          ...work,
          ...(sometimes() ? [{ op: "fastForward", to: name }] : []),
          { op: "removeBranch", name },
        ];
      },
    ],
    [2, true, () => [{ op: "partitionBy", terms: pick(SPECS) }]],
    [version === 1 ? 5 : 1, version < 3, () => [{ op: "upgrade", to: ++version }]],
    [2, ancestors.length > 1, () => [{ op: "setCurrent", back: 1 + below(Math.min(3, ancestors.length - 1)) }]],
    [2, true, () => [{ op: "expire", keep: 1 + below(6) }]],
    [1, true, () => [addColumn()]],
    [0.5, true, () => [{ op: "moveFirst", name: pick([kind, "s.b", "v"]) }]],
    [
      1.5,
      narrow.length > 0,
      () =>
        narrow
          .splice(below(narrow.length), 1)
          .map(([name, to]) => ({ op: "promoteColumn", name, to, changesRows: to === "double" })),
    ],
    [0.5, version === 3, () => [{ ...addColumn(7), changesRows: true }]],
    [
      0.5,
      true,
      () => {
        const name = kind;
        kind = `kind${++stamp}`;
        return [{ op: "renameColumn", name, to: kind, changesRows: true }];
      },
    ],
    [
      0.5,
      others.size > 0,
      () => {
        const name = pick([...others.keys()]);
        others.delete(name);
        return [{ op: "dropColumn", name, changesRows: true }];
      },
    ],
  ];

  return {
    create: () => ({
      op: "create",
      version,
      columns: {
        id: "int!",
        v: "long",
        part: "string",
        at: "timestamptz",
        kind: "string",
        s: { a: "int", b: ["string"] },
        price: "decimal(9,2)",
        ratio: "float",
        note: "string",
      },
      partitionBy: pick(SPECS),
      properties: { "commit.manifest.min-count-to-merge": pick([2, 100]) },
      rows: Array.from({ length: IDS / 2 }, (_, n) => row(2 * n)),
    }),
    /** The next few operations for a table in this state. */
    next(state) {
      const possible = kinds(state).filter(([, isPossible]) => isPossible);
      let left = random() * possible.reduce((sum, [weight]) => sum + weight, 0);
      for (const [weight, , make] of possible) {
        left -= weight;
        if (left < 0) return make();
      }
    },
  };
}
