import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;

/** Reads types: "long" ("long!" if required), {field: type}, [element] for a list, and [key, value] for a map. */
class Columns {
  private int lastId;

  Types.StructType struct(JsonNode columns) {
    var fields = new ArrayList<Types.NestedField>();
    for (var column : columns.properties()) {
      var field = Types.NestedField.optional(++lastId, column.getKey(), type(column.getValue()));
      fields.add(isRequired(column.getValue()) ? field.asRequired() : field);
    }
    return Types.StructType.of(fields);
  }

  Type type(JsonNode type) {
    if (type.isObject()) return struct(type);
    if (type.isTextual()) return Types.fromTypeName(type.asText().replace("!", ""));
    if (type.size() == 2) return Types.MapType.ofOptional(++lastId, ++lastId, type(type.get(0)), type(type.get(1)));
    var element = type(type.get(0));
    return isRequired(type.get(0)) ? Types.ListType.ofRequired(++lastId, element) : Types.ListType.ofOptional(++lastId, element);
  }

  static boolean isRequired(JsonNode type) {
    return type.asText().endsWith("!");
  }
}
