import com.fasterxml.jackson.databind.JsonNode;
import java.util.regex.Pattern;
import org.apache.iceberg.*;
import org.apache.iceberg.expressions.*;
import org.apache.iceberg.mapping.MappingUtil;
import org.apache.iceberg.mapping.NameMappingParser;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.util.SnapshotUtil;

/** The operations that write no data: on the schema, the partition spec, properties and refs. */
class Metadata {
  /** A column, or a transform as in day(created) and bucket(id, 4). */
  private static final Pattern TERM = Pattern.compile("(\\w+)\\(([^,]+)(?:, *(\\d+))?\\)");

  /** False if the operation is not one of these. */
  static boolean change(Table table, JsonNode operation) {
    var name = operation.path("name").asText();
    var to = operation.path("to");
    PendingUpdate<?> update =
        switch (operation.get("op").asText()) {
          case "addColumn" -> addColumn(table, name, operation);
          case "renameColumn" -> table.updateSchema().renameColumn(name, to.asText());
          case "dropColumn" -> table.updateSchema().deleteColumn(name);
          case "promoteColumn" -> table.updateSchema().updateColumn(name, new Columns().type(to).asPrimitiveType());
          case "moveFirst" -> table.updateSchema().moveFirst(name);
          case "setWriteDefault" -> table.updateSchema().updateColumnDefault(name, literal(table.schema().findType(name), to));
          case "partitionBy" -> partitionBy(table, operation.get("terms"));
          case "upgrade" -> table.updateProperties().set("format-version", to.asText());
          case "setProperty" -> table.updateProperties().set(name, to.asText());
          case "mapNames" -> table.updateProperties().set(TableProperties.DEFAULT_NAME_MAPPING, NameMappingParser.toJson(MappingUtil.create(table.schema())));
          case "tag" -> table.manageSnapshots().createTag(name, snapshotId(table, operation));
          case "branch" -> table.manageSnapshots().createBranch(name, snapshotId(table, operation));
          case "removeBranch" -> table.manageSnapshots().removeBranch(name);
          case "fastForward" -> table.manageSnapshots().fastForwardBranch("main", to.asText());
          case "setCurrent" -> table.manageSnapshots().setCurrentSnapshot(snapshotId(table, operation));
          case "cherryPick" -> table.manageSnapshots().cherrypick(snapshotId(table, operation));
          case "expire" -> expire(table, operation);
          case "rewriteManifests" -> table.rewriteManifests().clusterBy(file -> "");
          default -> null;
        };
    if (update != null) update.commit();
    return update != null;
  }

  /** The one that `snapshot` names by id or ref, or else the one `back` commits before the current one. */
  static long snapshotId(Table table, JsonNode operation) {
    if (!operation.has("snapshot")) return SnapshotUtil.currentAncestorIds(table).get(operation.path("back").asInt(0));
    var name = operation.get("snapshot").asText();
    return table.refs().containsKey(name) ? table.snapshot(name).snapshotId() : Long.parseLong(name);
  }

  private static ExpireSnapshots expire(Table table, JsonNode operation) {
    if (operation.has("snapshot")) return table.expireSnapshots().expireSnapshotId(snapshotId(table, operation));
    // Naming a snapshot, even one that does not exist, selects the cleanup that keeps all reachable files. The other one
    // deletes a Puffin file that still has live vectors.
    var update = table.expireSnapshots().expireSnapshotId(0).cleanExpiredMetadata(true);
    return update.expireOlderThan(Long.MAX_VALUE).retainLast(operation.path("keep").asInt(1));
  }

  private static UpdateSchema addColumn(Table table, String name, JsonNode operation) {
    var parent = operation.path("parent").asText(null);
    var type = new Columns().type(operation.get("type"));
    var value = operation.has("default") ? literal(type, operation.get("default")) : null;
    var update = table.updateSchema();
    return Columns.isRequired(operation.get("type")) ? update.addRequiredColumn(parent, name, type, value) : update.addColumn(parent, name, type, value);
  }

  /** From the JSON that the Iceberg specification has for single values. */
  private static Literal<?> literal(Type type, JsonNode json) {
    var value = SingleValueParser.fromJson(type, json);
    return type.typeId() == Type.TypeID.TIMESTAMP_NANO ? Expressions.nanos((Long) value) : Expressions.lit(value);
  }

  static PartitionSpec spec(Schema schema, JsonNode terms) {
    var spec = PartitionSpec.builderFor(schema);
    for (var term : terms) {
      var parts = TERM.matcher(term.asText());
      switch (parts.matches() ? parts.group(1) : "identity") {
        case "identity" -> spec.identity(term.asText());
        case "bucket" -> spec.bucket(parts.group(2), Integer.parseInt(parts.group(3)));
        case "truncate" -> spec.truncate(parts.group(2), Integer.parseInt(parts.group(3)));
        case "year" -> spec.year(parts.group(2));
        case "month" -> spec.month(parts.group(2));
        case "day" -> spec.day(parts.group(2));
        case "hour" -> spec.hour(parts.group(2));
        default -> throw new IllegalArgumentException("Unknown transform in " + term);
      }
    }
    return spec.build();
  }

  static UpdatePartitionSpec partitionBy(Table table, JsonNode terms) {
    var update = table.updateSpec();
    for (var field : table.spec().fields()) if (!field.transform().isVoid()) update.removeField(field.name());
    for (var field : spec(table.schema(), terms).fields()) {
      update.addField(Expressions.transform(table.schema().findColumnName(field.sourceId()), field.transform()));
    }
    return update;
  }
}
