import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.*;
import org.apache.iceberg.data.GenericRecord;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.iceberg.util.ByteBuffers;
import org.apache.iceberg.variants.*;

/** Converts between Iceberg's generic values and JSON as a document has it. A number may also be given as text. */
class Values {
  static Object fromJson(Type type, JsonNode json) {
    if (json.isNull() || json.isMissingNode()) return null;
    var text = json.asText();
    return switch (type.typeId()) {
      case BOOLEAN -> json.asBoolean();
      case INTEGER -> Integer.valueOf(text);
      case LONG -> Long.valueOf(text);
      case FLOAT -> Float.valueOf(text);
      case DOUBLE -> Double.valueOf(text);
      case DECIMAL -> new BigDecimal(text).setScale(((Types.DecimalType) type).scale());
      case DATE -> LocalDate.parse(text);
      case TIME -> LocalTime.parse(text);
      case TIMESTAMP, TIMESTAMP_NANO -> text.endsWith("Z") ? OffsetDateTime.parse(text) : LocalDateTime.parse(text);
      case STRING -> text;
      case UUID -> UUID.fromString(text);
      case FIXED -> Base64.getDecoder().decode(text);
      case BINARY, GEOMETRY, GEOGRAPHY -> ByteBuffer.wrap(Base64.getDecoder().decode(text));
      case UNKNOWN -> null;
      case STRUCT -> record(type.asStructType(), json);
      case LIST -> json.valueStream().map(each -> fromJson(type.asListType().elementType(), each)).toList();
      case MAP -> {
        var map = new LinkedHashMap<>();
        var types = type.asMapType();
        json.forEachEntry((key, value) -> map.put(fromJson(types.keyType(), new TextNode(key)), fromJson(types.valueType(), value)));
        yield map;
      }
      case VARIANT -> {
        var names = new TreeSet<String>();
        collectNames(json, names);
        var metadata = Variants.metadata(names);
        yield Variant.of(metadata, variant(metadata, json));
      }
    };
  }

  static Record record(Types.StructType type, JsonNode json) {
    var record = GenericRecord.create(type);
    for (var field : type.fields()) record.setField(field.name(), fromJson(field.type(), json.path(field.name())));
    return record;
  }

  private static void collectNames(JsonNode json, Set<String> names) {
    json.fieldNames().forEachRemaining(names::add);
    json.forEach(inner -> collectNames(inner, names));
  }

  private static VariantValue variant(VariantMetadata metadata, JsonNode json) {
    if (json.isObject()) {
      var object = Variants.object(metadata);
      json.forEachEntry((name, value) -> object.put(name, variant(metadata, value)));
      return object;
    }
    if (json.isArray()) {
      var array = Variants.array();
      json.forEach(each -> array.add(variant(metadata, each)));
      return array;
    }
    if (json.isNumber()) return json.isIntegralNumber() ? Variants.of(json.asLong()) : Variants.of(json.decimalValue());
    if (json.isBoolean()) return Variants.of(json.asBoolean());
    return json.isNull() ? Variants.ofNull() : Variants.of(json.asText());
  }

  /** Gives maps, lists and scalars for Jackson to write. */
  static Object toJson(Type type, Object value) {
    if (value == null) return null;
    return switch (type.typeId()) {
      case FLOAT, DOUBLE -> Double.isFinite(((Number) value).doubleValue()) ? value : null;
      case DATE, UUID -> value.toString();
      case TIME -> DateTimeFormatter.ISO_LOCAL_TIME.format((LocalTime) value);
      case TIMESTAMP, TIMESTAMP_NANO -> DateTimeFormatter.ISO_DATE_TIME.format((java.time.temporal.Temporal) value);
      case FIXED, BINARY, GEOMETRY, GEOGRAPHY -> value instanceof ByteBuffer bytes ? ByteBuffers.toByteArray(bytes) : value;
      case STRUCT -> {
        var fields = new LinkedHashMap<>();
        for (var field : type.asStructType().fields()) fields.put(field.name(), toJson(field.type(), ((Record) value).getField(field.name())));
        yield fields;
      }
      case LIST -> ((List<?>) value).stream().map(each -> toJson(type.asListType().elementType(), each)).toList();
      case MAP -> {
        var map = new LinkedHashMap<>();
        var types = type.asMapType();
        ((Map<?, ?>) value).forEach((key, each) -> map.put(toJson(types.keyType(), key), toJson(types.valueType(), each)));
        yield map;
      }
      case VARIANT -> toJson(((Variant) value).value());
      default -> value;
    };
  }

  private static Object toJson(VariantValue value) {
    if (value instanceof VariantObject object) {
      var fields = new LinkedHashMap<>();
      for (var name : object.fieldNames()) fields.put(name, toJson(object.get(name)));
      return fields;
    }
    if (!(value instanceof VariantArray array)) return value.asPrimitive().get();
    return java.util.stream.IntStream.range(0, array.numElements()).mapToObj(at -> toJson(array.get(at))).toList();
  }
}
