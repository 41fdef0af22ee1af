import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.trino.Session;
import io.trino.spi.connector.Connector;
import io.trino.spi.connector.ConnectorContext;
import io.trino.spi.connector.ConnectorFactory;
import io.trino.spi.type.SqlVarbinary;
import io.trino.spi.type.TimeZoneKey;
import io.trino.testing.LocalQueryRunner;
import io.trino.testing.MaterializedResult;
import io.trino.testing.MaterializedRow;
import io.trino.testing.TestingSession;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Reads a query or a catalog entry per line, as JSON, and responds with a line of JSON, with numbers as text. */
public class TrinoServer {
  private static final DateTimeFormatter TIMESTAMP = DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSSSS");

  public static void main(String[] arguments) throws Exception {
    // Node's readline would end a line at U+2028 or U+2029.
    ObjectMapper json = new ObjectMapper().enable(JsonWriteFeature.ESCAPE_NON_ASCII.mappedFeature());
    PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    // Libraries print warnings there.
    System.setOut(System.err);
    Session session =
        TestingSession.testSessionBuilder()
            .setCatalog("awsdatacatalog")
            .setTimeZoneKey(TimeZoneKey.UTC_KEY)
            .setLocale(Locale.US)
            .build();
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    try (LocalQueryRunner trino = LocalQueryRunner.create(session)) {
      GlueEntries entries = new GlueEntries(trino.getTypeManager());
      trino.createCatalog("awsdatacatalog", createFactory(entries), Map.of());
      for (String line = in.readLine(); line != null; line = in.readLine()) {
        out.println(json.writeValueAsString(handleRequest(trino, entries, json.readTree(line))));
      }
    }
    System.exit(0);
  }

  private static ConnectorFactory createFactory(Connector connector) {
    return new ConnectorFactory() {
      public String getName() {
        return "glue";
      }

      public Connector create(String catalog, Map<String, String> config, ConnectorContext context) {
        return connector;
      }
    };
  }

  private static Map<String, Object> handleRequest(LocalQueryRunner trino, GlueEntries entries, JsonNode request) {
    try {
      if (request.has("entry")) {
        entries.add(request.get("entry"), request.path("rows").textValue());
        return Map.of();
      }
      MaterializedResult result = trino.execute(request.get("sql").asText()).toTestTypes();
      return Map.of(
          "types", result.getTypes().stream().map(type -> type.getDisplayName()).toList(),
          "rows", result.getMaterializedRows().stream().map(row -> toJsonValue(row.getFields())).toList());
    } catch (Exception error) {
      return Map.of("error", String.valueOf(error.getMessage()));
    }
  }

  private static Object toJsonValue(Object value) {
    if (value == null || value instanceof Boolean || value instanceof byte[]) return value;
    if (value instanceof SqlVarbinary binary) return binary.getBytes();
    if (value instanceof List<?> list) return list.stream().map(TrinoServer::toJsonValue).toList();
    if (value instanceof MaterializedRow row) return toJsonValue(row.getFields());
    if (value instanceof Map<?, ?> map) return map.entrySet().stream().map(e -> toEntry(e.getKey(), e.getValue())).toList();
    if (value instanceof BigDecimal decimal) return decimal.toPlainString();
    if (value instanceof LocalDateTime time) return TIMESTAMP.format(time);
    return value.toString();
  }

  private static List<Object> toEntry(Object key, Object value) {
    return Arrays.asList(toJsonValue(key), toJsonValue(value));
  }
}
