import java.io.IOException;
import java.util.*;
import org.apache.iceberg.*;
import org.apache.iceberg.data.*;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.deletes.*;
import org.apache.iceberg.io.OutputFileFactory;
import org.apache.iceberg.types.TypeUtil;
import org.apache.iceberg.util.StructLikeMap;

/** Writes data files and each kind of delete file, with Iceberg's generic writers. */
class TableFiles {
  record Position(DataFile file, long row) {}

  private final Table table;
  private final FileFormat format;

  TableFiles(Table table, FileFormat format) {
    this.table = table;
    this.format = format;
  }

  private OutputFileFactory names(FileFormat format) {
    return OutputFileFactory.builderFor(table, 0, 0).format(format).build();
  }

  private org.apache.iceberg.encryption.EncryptedOutputFile newFile(PartitionSpec spec, StructLike partition) {
    return spec.isUnpartitioned() ? names(format).newOutputFile() : names(format).newOutputFile(spec, partition);
  }

  private GenericFileWriterFactory.Builder writers() {
    return new GenericFileWriterFactory.Builder(table).dataFileFormat(format).deleteFileFormat(format);
  }

  private Map<StructLike, List<Record>> byPartition(PartitionSpec spec, List<Record> rows) {
    StructLikeMap<List<Record>> partitions = StructLikeMap.create(spec.partitionType());
    var wrapper = new InternalRecordWrapper(table.schema().asStruct());
    var key = new PartitionKey(spec, table.schema());
    for (var row : rows) {
      key.partition(wrapper.wrap(row));
      partitions.computeIfAbsent(key.copy(), absent -> new ArrayList<>()).add(row);
    }
    return partitions;
  }

  /** One file for each partition, with its rows. */
  Map<DataFile, List<Record>> data(List<Record> rows) throws IOException {
    var files = new LinkedHashMap<DataFile, List<Record>>();
    for (var partition : byPartition(table.spec(), rows).entrySet()) {
      var writer = writers().build().newDataWriter(newFile(table.spec(), partition.getKey()), table.spec(), partition.getKey());
      try (writer) {
        writer.write(partition.getValue());
      }
      files.put(writer.toDataFile(), partition.getValue());
    }
    return files;
  }

  /** One file for each partition of `spec`, with the columns `by` of its rows. */
  List<DeleteFile> equalityDeletes(PartitionSpec spec, List<String> by, List<Record> rows) throws IOException {
    var ids = by.stream().map(name -> table.schema().findField(name).fieldId()).toList();
    var schema = TypeUtil.select(table.schema(), new HashSet<>(ids));
    var factory = writers().equalityFieldIds(ids.stream().mapToInt(id -> id).toArray()).equalityDeleteRowSchema(schema).build();
    var files = new ArrayList<DeleteFile>();
    for (var partition : byPartition(spec, rows).entrySet()) {
      var writer = factory.newEqualityDeleteWriter(newFile(spec, partition.getKey()), spec, partition.getKey());
      try (writer) {
        for (var row : partition.getValue()) writer.write(project(schema.asStruct(), row));
      }
      files.add(writer.toDeleteFile());
    }
    return files;
  }

  static Record project(org.apache.iceberg.types.Types.StructType type, Record row) {
    var projected = GenericRecord.create(type);
    for (var field : type.fields()) {
      var value = row.getField(field.name());
      projected.setField(field.name(), value instanceof Record inner ? project(field.type().asStructType(), inner) : value);
    }
    return projected;
  }

  /** One file for each data file, or else for each partition. */
  List<DeleteFile> positionDeletes(List<Position> positions, boolean perFile) throws IOException {
    var groups = new TreeMap<String, List<Position>>();
    for (var position : positions) {
      var file = position.file();
      var group = perFile ? file.location() : file.specId() + " " + table.specs().get(file.specId()).partitionToPath(file.partition());
      groups.computeIfAbsent(group, absent -> new ArrayList<>()).add(position);
    }
    var files = new ArrayList<DeleteFile>();
    for (var group : groups.values()) {
      var first = group.get(0).file();
      var spec = table.specs().get(first.specId());
      var writer = new SortingPositionOnlyDeleteWriter<>(writers().build().newPositionDeleteWriter(newFile(spec, first.partition()), spec, first.partition()));
      try (writer) {
        for (var position : group) writer.write(PositionDelete.<Record>create().set(position.file().location(), position.row()));
      }
      files.addAll(writer.result().deleteFiles());
    }
    return files;
  }

  /** A deletion vector for each data file, all in one Puffin file. */
  List<DeleteFile> vectors(List<Position> positions) throws IOException {
    var writer = new BaseDVFileWriter(names(FileFormat.PUFFIN), path -> null);
    try (writer) {
      for (var each : positions) writer.delete(each.file().location(), each.row(), table.specs().get(each.file().specId()), each.file().partition());
    }
    return writer.result().deleteFiles();
  }
}
