import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.*;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.iceberg.*;
import org.apache.iceberg.data.*;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.types.TypeUtil;
import org.apache.iceberg.util.ContentFileUtil;
import org.apache.iceberg.util.DeleteFileSet;

/** One operation that writes files, and commits them as an engine would. table.ts describes each. */
class Commits {
  record LiveRow(TableFiles.Position position, Record row) {}

  private final Table table;
  private final JsonNode operation;
  private final TableFiles files;
  private final String branch;
  private final Snapshot base;
  private final List<Record> rows;
  private final Map<JsonNode, Set<Object>> listed = new IdentityHashMap<>();
  private final Map<String, Metrics> metrics = new HashMap<>();

  Commits(Table table, JsonNode operation) {
    this.table = table;
    this.operation = operation;
    files = new TableFiles(table, FileFormat.fromString(operation.path("format").asText("parquet")));
    branch = operation.path("branch").asText("main");
    base = operation.has("back") ? table.snapshot(Metadata.snapshotId(table, operation)) : table.snapshot(branch);
    rows = records(operation.path("rows"));
  }

  void commit() throws IOException {
    switch (operation.get("op").asText()) {
      case "append" -> append();
      case "addFiles" -> addFiles();
      case "overwrite" -> {
        var update = table.newOverwrite().overwriteByRowFilter(Expressions.alwaysTrue());
        files.data(rows).keySet().forEach(update::addFile);
        commit(update);
      }
      case "replacePartitions" -> {
        var update = table.newReplacePartitions();
        files.data(rows).keySet().forEach(update::addFile);
        commit(update);
      }
      case "copyOnWrite" -> copyOnWrite();
      case "positionDelete" -> positionDelete();
      case "equalityDelete" -> equalityDelete();
      case "compact" -> compact();
      case "compactDeletes" -> compactDeletes();
      default -> throw new IllegalArgumentException("Unknown operation " + operation.get("op"));
    }
  }

  private void commit(SnapshotUpdate<?> update) {
    if (operation.path("staged").asBoolean()) update.stageOnly();
    update.toBranch(branch);
    update.commit();
  }

  void append() throws IOException {
    var update = operation.path("fast").asBoolean() ? table.newFastAppend() : table.newAppend();
    files.data(rows).keySet().forEach(update::appendFile);
    commit(update);
  }

  private void addFiles() {
    var update = table.newFastAppend();
    for (var file : operation.get("files")) {
      var path = file.get("path").asText();
      var entry = DataFiles.builder(table.spec()).withPath(path).withFormat(FileFormat.PARQUET);
      entry.withFileSizeInBytes(file.has("size") ? file.get("size").asLong() : MountedFiles.fileOf(path).length());
      // The bounds and counts of a file that is there already, so that manifests are as large as an engine's.
      if (file.has("statsOf")) entry.withMetrics(metricsOf(file.get("statsOf").asText()));
      if (file.has("key")) entry.withEncryptionKeyMetadata(java.nio.ByteBuffer.wrap(file.get("key").asText().getBytes()));
      var key = new PartitionKey(table.spec(), table.schema());
      key.partition(new InternalRecordWrapper(table.schema().asStruct()).wrap(Values.record(table.schema().asStruct(), file.path("partition"))));
      if (table.spec().isPartitioned()) entry.withPartition(key);
      update.appendFile(entry.withRecordCount(file.get("rows").asLong()).build());
    }
    commit(update);
  }

  private Metrics metricsOf(String path) {
    var mapping = org.apache.iceberg.mapping.MappingUtil.create(table.schema());
    return metrics.computeIfAbsent(path, absent -> org.apache.iceberg.parquet.ParquetUtil.fileMetrics(table.io().newInputFile(path), MetricsConfig.forTable(table), mapping));
  }

  private void copyOnWrite() throws IOException {
    var live = liveRows();
    var touched = new HashMap<String, DataFile>();
    for (var each : live) if (matches(each.row(), "where")) touched.put(each.position().file().location(), each.position().file());
    var kept = live.stream().filter(each -> touched.containsKey(each.position().file().location()) && !matches(each.row(), "where"));
    var update = table.newOverwrite();
    touched.values().forEach(update::deleteFile);
    files.data(Stream.concat(kept.map(LiveRow::row), rows.stream()).toList()).keySet().forEach(update::addFile);
    commit(update);
  }

  private void positionDelete() throws IOException {
    var positions = liveRows().stream().filter(each -> matches(each.row(), "where")).map(LiveRow::position);
    commitDelta(List.of(), new ArrayList<>(positions.toList()));
  }

  private void equalityDelete() throws IOException {
    var by = operation.get("by").valueStream().map(JsonNode::asText).toList();
    var spec = operation.path("global").asBoolean() ? unpartitionedSpec() : table.spec();
    commitDelta(files.equalityDeletes(spec, by, records(operation.get("keys"))), new ArrayList<>());
  }

  private PartitionSpec unpartitionedSpec() {
    var found = table.specs().values().stream().filter(PartitionSpec::isUnpartitioned).findFirst();
    if (found.isPresent()) return found.get();
    Metadata.partitionBy(table, Main.JSON.createArrayNode()).addNonDefaultSpec().commit();
    return unpartitionedSpec();
  }

  private void commitDelta(List<DeleteFile> equalityDeletes, List<TableFiles.Position> positions) throws IOException {
    var update = table.newRowDelta();
    if (base != null) update.validateFromSnapshot(base.snapshotId());
    equalityDeletes.forEach(update::addDeletes);
    files.data(rows).forEach((file, written) -> {
      update.addRows(file);
      for (var at = 0; at < written.size(); at++) if (matches(written.get(at), "retract")) positions.add(new TableFiles.Position(file, at));
    });
    if (hasVectors()) {
      // A data file has at most one deletion vector, which has all the positions deleted before.
      var touched = new HashSet<>(positions.stream().map(each -> each.file().location()).toList());
      for (var task : tasks()) {
        if (!touched.contains(task.file().location())) continue;
        positions.addAll(deletedPositions(task));
        positionFiles(task).stream().filter(ContentFileUtil::isFileScoped).forEach(update::removeDeletes);
      }
    }
    writePositions(positions).forEach(update::addDeletes);
    commit(update);
  }

  private void compact() throws IOException {
    var live = liveRows();
    var chosen = new HashMap<String, DataFile>();
    if (!operation.has("where")) for (var task : tasks()) chosen.put(task.file().location(), task.file());
    for (var each : live) if (matches(each.row(), "where")) chosen.put(each.position().file().location(), each.position().file());
    if (chosen.isEmpty()) return;
    var update = table.newRewrite().validateFromSnapshot(base.snapshotId());
    if (operation.path("keepSequence").asBoolean()) update.dataSequenceNumber(base.sequenceNumber());
    chosen.values().forEach(update::deleteFile);
    var kept = live.stream().filter(each -> chosen.containsKey(each.position().file().location()));
    files.data(kept.map(LiveRow::row).toList()).keySet().forEach(update::addFile);
    commit(update);
  }

  private void compactDeletes() throws IOException {
    var positions = new ArrayList<TableFiles.Position>();
    var old = DeleteFileSet.create();
    for (var task : tasks()) {
      positions.addAll(deletedPositions(task));
      old.addAll(positionFiles(task));
    }
    if (old.isEmpty()) return;
    var update = table.newRewrite().validateFromSnapshot(base.snapshotId());
    old.forEach(update::deleteFile);
    var sequence = old.stream().mapToLong(DeleteFile::dataSequenceNumber).max().getAsLong();
    for (var file : writePositions(positions)) update.addFile(file, sequence);
    commit(update);
  }

  private boolean hasVectors() {
    return TableUtil.formatVersion(table) >= 3;
  }

  private List<DeleteFile> writePositions(List<TableFiles.Position> positions) throws IOException {
    if (positions.isEmpty()) return List.of();
    return hasVectors() ? files.vectors(positions) : files.positionDeletes(positions, operation.path("perFile").asBoolean());
  }

  private static List<DeleteFile> positionFiles(FileScanTask task) {
    return task.deletes().stream().filter(file -> file.content() == FileContent.POSITION_DELETES).toList();
  }

  private List<TableFiles.Position> deletedPositions(FileScanTask task) {
    var positions = new ArrayList<TableFiles.Position>();
    if (positionFiles(task).isEmpty()) return positions;
    var deleted = new BaseDeleteLoader(table.io()::newInputFile).loadPositionDeletes(positionFiles(task), task.file().location());
    deleted.forEach(row -> positions.add(new TableFiles.Position(task.file(), row)));
    return positions;
  }

  private List<FileScanTask> tasks() throws IOException {
    var all = new ArrayList<FileScanTask>();
    if (base == null) return all;
    var scan = operation.has("back") ? table.newScan().useSnapshot(base.snapshotId()) : table.newScan().useRef(branch);
    try (var tasks = scan.planFiles()) {
      tasks.forEach(all::add);
    }
    return all;
  }

  private List<LiveRow> liveRows() throws IOException {
    var live = new ArrayList<LiveRow>();
    if (base == null) return live;
    var byPath = new HashMap<String, DataFile>();
    for (var task : tasks()) byPath.put(task.file().location(), task.file());
    var schema = TypeUtil.join(table.schema(), new Schema(MetadataColumns.FILE_PATH, MetadataColumns.ROW_POSITION));
    try (var records = Tables.read(table, base, schema)) {
      for (var record : records) {
        var position = new TableFiles.Position(byPath.get((String) record.getField("_file")), (Long) record.getField("_pos"));
        live.add(new LiveRow(position, TableFiles.project(table.schema().asStruct(), record)));
      }
    }
    return live;
  }

  private List<Record> records(JsonNode list) {
    return list.valueStream().map(row -> Values.record(table.schema().asStruct(), row)).toList();
  }

  /** Whether each column of that field of the operation has one of its listed values. */
  private boolean matches(Record row, String field) {
    return operation.has(field) && operation.get(field).propertyStream().allMatch(column -> {
      var type = table.schema().findType(column.getKey());
      var values = listed.computeIfAbsent(column.getValue(), list -> list.valueStream().map(value -> Values.fromJson(type, value)).collect(Collectors.toSet()));
      return values.contains(row.getField(column.getKey()));
    });
  }
}
