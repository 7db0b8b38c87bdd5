import { readWkbAsGeoJson } from "../parquet/geometry/columns.ts";
import { type Shape, shapeOf } from "../parquet/json/shapes.ts";
import type { ParquetColumn } from "../parquet/schema.ts";
import type { OutputField, TableField, TableType } from "../parquet/table-type.ts";
import { mappedIds, type NameMapping } from "./name-mapping.ts";
import type { IcebergField, IcebergType } from "./types.ts";
import { inDocument } from "./values.ts";

/**
 * Finds the table's fields in one file. A field is the column with its id, or else the file's partition value, or the
 * column that the name mapping gives, or its initial default, or null. Methods throw a RangeError if that cannot be told.
 */
export class FileColumns {
  readonly top: ParquetColumn[];
  readonly #mapping: NameMapping | undefined;
  readonly #partition: Record<string, string>;
  readonly #levels = new Map<ParquetColumn[], Map<number | undefined, ParquetColumn>>();
  #mapped: Map<ParquetColumn, number> | undefined;

  constructor(top: ParquetColumn[], mapping?: NameMapping, partition: Record<string, string> = {}) {
    this.top = top;
    this.#mapping = mapping;
    this.#partition = partition;
  }

  /** The field's column among the top-level ones, or among the children of a struct. */
  find({ id }: IcebergField, siblings: ParquetColumn[]): ParquetColumn | undefined {
    let byId = this.#levels.get(siblings);
    if (!byId) {
      byId = new Map([...this.#byName(siblings), ...siblings.map((column) => [column.fieldId, column] as const)]);
      this.#levels.set(siblings, byId);
    }
    return byId.get(id);
  }

  #byName(siblings: ParquetColumn[]): [number, ParquetColumn][] {
    const withoutId = siblings.filter(({ fieldId }) => fieldId === undefined);
    if (withoutId.length === 0) return [];
    if (!this.#mapping && withoutId.length === siblings.length)
      throw new RangeError("it has no field ids, and its table has no schema.name-mapping.default to find them by");
    const mapped = this.#mapped ?? mappedIds(this.top, this.#mapping ?? []);
    this.#mapped = mapped;
    return withoutId.flatMap((column) => {
      const id = mapped.get(column);
      return id === undefined || id in this.#partition ? [] : [[id, column]];
    });
  }

  /** The value of a field that has no column, as `values.ts` spells it. Undefined for null. */
  valueWithoutColumn(field: IcebergField): string | undefined {
    const { id, type, initial } = field;
    if (type.is !== "struct" || !this.#hasPartitionValue(field)) return this.#partition[id] ?? initial;
    return `{${type.fields.map((each) => `${JSON.stringify(each.name)}:${inDocument(this.valueWithoutColumn(each))}`)}}`;
  }

  #hasPartitionValue({ id, type }: IcebergField): boolean {
    if (type.is === "struct") return type.fields.some((field) => this.#hasPartitionValue(field));
    return (this.#partition[id] ?? "null") !== "null";
  }

  outputs(fields: IcebergField[]): OutputField[] {
    return this.tableFields(fields).map(({ name, type, find, absent }) => {
      const column = find(this.top);
      return column ? { name, type, column } : { name, constant: absent ?? "null" };
    });
  }

  tableFields(fields: IcebergField[], siblings = this.top): TableField[] {
    return fields.map((field) => {
      const column = this.find(field, siblings);
      const absent = column ? undefined : inDocument(this.valueWithoutColumn(field));
      return {
        name: field.name,
        type: this.#typeOf(field.type, column && shapeOf(column)),
        find: () => column,
        absent,
      };
    });
  }

  #typeOf(type: IcebergType, shape: Shape | undefined): TableType {
    switch (type.is) {
      case "struct":
        return { ...type, fields: this.tableFields(type.fields, shape?.is === "struct" ? shape.column.children : []) };
      case "array":
        return { ...type, element: this.#typeOf(type.element, shape?.is === "list" ? shape.element : undefined) };
      case "map": {
        const { key, value } = shape?.is === "map" ? shape : {};
        return { ...type, key: this.#typeOf(type.key, key), value: this.#typeOf(type.value, value) };
      }
      default:
        if (type.is === "geometry" && shape) readWkbAsGeoJson(shape.column);
        return type;
    }
  }
}
