import java.io.File;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.iceberg.Files;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.io.PositionOutputStream;
import org.apache.iceberg.io.SeekableInputStream;

/** Keeps the files of a location such as s3://lake/orders in a local folder. A table's metadata has only the location. */
public class MountedFiles implements FileIO {
  static final Map<String, String> FOLDERS = new ConcurrentHashMap<>();

  static File fileOf(String location) {
    for (var mount : FOLDERS.entrySet()) {
      if (location.startsWith(mount.getKey() + "/")) return new File(mount.getValue() + location.substring(mount.getKey().length()));
    }
    if (!location.matches("(file:)?/.*")) throw new IllegalArgumentException("No folder was given for " + location);
    return new File(location.replaceFirst("^file:", ""));
  }

  public InputFile newInputFile(String location) {
    return new Input(location);
  }

  public OutputFile newOutputFile(String location) {
    return new Output(location);
  }

  public void deleteFile(String location) {
    fileOf(location).delete();
  }

  public Map<String, String> properties() {
    return Map.of();
  }

  record Input(String location) implements InputFile {
    public long getLength() {
      return fileOf(location).length();
    }

    public SeekableInputStream newStream() {
      return Files.localInput(fileOf(location)).newStream();
    }

    public boolean exists() {
      return fileOf(location).exists();
    }
  }

  record Output(String location) implements OutputFile {
    public PositionOutputStream create() {
      return Files.localOutput(fileOf(location)).create();
    }

    public PositionOutputStream createOrOverwrite() {
      return Files.localOutput(fileOf(location)).createOrOverwrite();
    }

    public InputFile toInputFile() {
      return new Input(location);
    }
  }

  /** For tables outside the catalog. Without its native library, Hadoop starts `chmod` for every file. */
  public static class HadoopDisk extends RawLocalFileSystem {
    @Override
    public void setPermission(Path path, FsPermission permission) {}
  }
}
