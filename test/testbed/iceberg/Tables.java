import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.*;
import org.apache.iceberg.catalog.Namespace;
import org.apache.iceberg.catalog.TableIdentifier;
import org.apache.iceberg.data.IcebergGenerics;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.hadoop.HadoopTables;
import org.apache.iceberg.io.CloseableIterable;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.util.SnapshotUtil;

/** Answers {name, location, folder, operations, read} with the state of the table after the operations. */
class Tables {
  private final JdbcCatalog catalog;
  private final HadoopTables folders;

  Tables(JdbcCatalog catalog) {
    this.catalog = catalog;
    var configuration = new Configuration();
    configuration.set("fs.file.impl", MountedFiles.HadoopDisk.class.getName());
    folders = new HadoopTables(configuration);
  }

  ObjectNode answer(JsonNode request) throws Exception {
    var location = request.path("location").asText(null);
    var name = request.has("name") ? identifier(request.get("name")) : null;
    if (request.has("folder")) MountedFiles.FOLDERS.put(location, request.get("folder").asText());
    request.path("otherFolders").forEachEntry((place, folder) -> MountedFiles.FOLDERS.put(place, folder.asText()));
    Table table = null;
    for (var operation : request.path("operations")) {
      switch (operation.get("op").asText()) {
        case "create" -> table = create(name, location, operation);
        case "drop" -> {
          if (name == null) folders.dropTable(location);
          else catalog.dropTable(name, true);
          table = null;
        }
        default -> {
          if (table == null) table = load(name, location);
          if (!Metadata.change(table, operation)) new Commits(table, operation).commit();
        }
      }
    }
    if (table == null && !request.path("operations").isEmpty()) return Main.JSON.createObjectNode();
    return state(table == null ? load(name, location) : table, request.path("read"));
  }

  private Table load(TableIdentifier name, String location) {
    return name == null ? folders.load(location) : catalog.loadTable(name);
  }

  private static TableIdentifier identifier(JsonNode name) {
    return name.isArray() ? TableIdentifier.of(Main.JSON.convertValue(name, String[].class)) : TableIdentifier.parse(name.asText());
  }

  private Table create(TableIdentifier name, String location, JsonNode operation) throws Exception {
    var schema = new Schema(new Columns().struct(operation.get("columns")).fields());
    var spec = Metadata.spec(schema, operation.path("partitionBy"));
    var properties = new HashMap<>(Map.of("format-version", operation.path("version").asText("2")));
    operation.path("properties").properties().forEach(each -> properties.put(each.getKey(), each.getValue().asText()));
    if (name != null) ensure(name.namespace());
    var table = name == null ? folders.create(schema, spec, properties, location) : catalog.createTable(name, schema, spec, location, properties);
    if (operation.has("rows")) new Commits(table, operation).append();
    return table;
  }

  private synchronized void ensure(Namespace namespace) {
    if (!catalog.namespaceExists(namespace)) catalog.createNamespace(namespace);
  }

  private static ObjectNode state(Table table, JsonNode read) throws Exception {
    var metadata = ((HasTableOperations) table).operations().refresh();
    var at = read.path("snapshot").asText("main");
    var ref = table.refs().get(at);
    var snapshot = ref != null || at.equals("main") ? table.snapshot(at) : table.snapshot(Long.parseLong(at));
    var state = Main.JSON.createObjectNode().put("uuid", metadata.uuid()).put("location", table.location());
    state.put("metadataFile", metadata.metadataFileLocation());
    var texts = state.putArray("texts");
    var ancestors = state.putArray("ancestors");
    if (snapshot == null) return state;
    state.put("snapshot", String.valueOf(snapshot.snapshotId())).put("sequence", snapshot.sequenceNumber());
    state.put("operation", snapshot.operation()).putPOJO("summary", snapshot.summary());
    SnapshotUtil.ancestorsOf(snapshot.snapshotId(), table::snapshot).forEach(each -> ancestors.add(String.valueOf(each.snapshotId())));
    if (!read.path("rows").asBoolean(true)) return state;
    // A branch is read with the table's schema, and a tag or a snapshot with its own.
    var schema = ref != null && ref.isBranch() ? table.schema() : SnapshotUtil.schemaFor(table, snapshot.snapshotId());
    try (var rows = read(table, snapshot, schema)) {
      for (var row : rows) texts.add(Main.JSON.writeValueAsString(Values.toJson(schema.asStruct(), row)));
    }
    return state;
  }

  static CloseableIterable<Record> read(Table table, Snapshot snapshot, Schema schema) {
    var scan = IcebergGenerics.read(table).project(schema);
    // Naming the current snapshot would have the scan use the schema that it was written with.
    return (snapshot.equals(table.currentSnapshot()) ? scan : scan.useSnapshot(snapshot.snapshotId())).build();
  }
}
