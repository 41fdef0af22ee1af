import com.fasterxml.jackson.databind.JsonNode;
import io.airlift.slice.Slices;
import io.trino.plugin.hive.HiveType;
import io.trino.plugin.hive.TrinoViewUtil;
import io.trino.spi.connector.*;
import io.trino.spi.transaction.IsolationLevel;
import io.trino.spi.type.*;
import io.trino.testing.TestingMetadata.TestingColumnHandle;
import io.trino.testing.TestingMetadata.TestingTableHandle;
import io.trino.testing.TestingSplit;
import io.trino.testing.TestingTransactionHandle;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.LocalDate;
import java.util.*;
import java.util.stream.IntStream;

/** A catalog of the inputs of aws.glue.CatalogTable. Trino's own Hive connector decodes their types and views. */
class GlueEntries implements Connector, ConnectorMetadata, ConnectorSplitManager, ConnectorRecordSetProvider {
  private record Table(List<ColumnMetadata> columns, List<Object[]> rows) {}

  private final Map<SchemaTableName, Table> tables = new HashMap<>();
  private final Map<SchemaTableName, ConnectorViewDefinition> views = new HashMap<>();
  private final TypeManager types;

  GlueEntries(TypeManager types) {
    this.types = types;
  }

  /** `rows` names a file with tabs between the values and \N for null, if the table has any. */
  void add(JsonNode entry, String rows) throws IOException {
    var name = new SchemaTableName(entry.get("databaseName").asText(), entry.get("name").asText());
    if (entry.has("viewOriginalText")) {
      Map<String, String> parameters = new HashMap<>();
      entry.path("parameters").fields().forEachRemaining(each -> parameters.put(each.getKey(), each.getValue().asText()));
      var text = Optional.of(entry.get("viewOriginalText").asText());
      var view = TrinoViewUtil.getView(text, entry.path("tableType").asText(), parameters, Optional.empty());
      views.put(name, view.orElseThrow(() -> new IllegalArgumentException("Trino does not take this for a view.")));
      return;
    }
    List<ColumnMetadata> columns = new ArrayList<>();
    for (JsonNode list : List.of(entry.at("/storageDescriptor/columns"), entry.path("partitionKeys"))) {
      for (JsonNode column : list) {
        Type type = types.getType(HiveType.valueOf(column.get("type").asText()).getTypeSignature());
        columns.add(new ColumnMetadata(column.get("name").asText(), type));
      }
    }
    List<Object[]> values = new ArrayList<>();
    for (String line : rows == null ? List.<String>of() : Files.readAllLines(Path.of(rows))) {
      String[] cells = line.split("\t", -1);
      values.add(IntStream.range(0, cells.length).mapToObj(i -> parse(cells[i], columns.get(i).getType())).toArray());
    }
    tables.put(name, new Table(columns, values));
  }

  private static Object parse(String text, Type type) {
    if (text.equals("\\N")) return null;
    if (type instanceof VarcharType) return Slices.utf8Slice(text);
    if (type instanceof DateType) return LocalDate.parse(text).toEpochDay();
    if (type instanceof BooleanType) return Boolean.parseBoolean(text);
    if (type instanceof DoubleType) return Double.parseDouble(text);
    if (type instanceof TimestampType) return Instant.parse(text.replace(' ', 'T') + "Z").toEpochMilli() * 1000;
    if (type instanceof DecimalType decimal) {
      BigDecimal number = new BigDecimal(text);
      if (decimal.isShort()) return Decimals.encodeShortScaledValue(number, decimal.getScale());
      return Decimals.encodeScaledValue(number, decimal.getScale());
    }
    return Long.parseLong(text);
  }

  private static SchemaTableName getTableName(ConnectorTableHandle table) {
    return ((TestingTableHandle) table).getTableName();
  }

  public ConnectorTransactionHandle beginTransaction(IsolationLevel level, boolean readOnly, boolean autoCommit) {
    return TestingTransactionHandle.create();
  }

  public ConnectorMetadata getMetadata(ConnectorSession session, ConnectorTransactionHandle transaction) {
    return this;
  }

  public ConnectorSplitManager getSplitManager() {
    return this;
  }

  public ConnectorRecordSetProvider getRecordSetProvider() {
    return this;
  }

  public Optional<ConnectorViewDefinition> getView(ConnectorSession session, SchemaTableName name) {
    return Optional.ofNullable(views.get(name));
  }

  public ConnectorTableHandle getTableHandle(ConnectorSession session, SchemaTableName name) {
    return tables.containsKey(name) ? new TestingTableHandle(name) : null;
  }

  public ConnectorTableMetadata getTableMetadata(ConnectorSession session, ConnectorTableHandle table) {
    return new ConnectorTableMetadata(getTableName(table), tables.get(getTableName(table)).columns());
  }

  public Map<String, ColumnHandle> getColumnHandles(ConnectorSession session, ConnectorTableHandle table) {
    Map<String, ColumnHandle> handles = new LinkedHashMap<>();
    for (ColumnMetadata column : tables.get(getTableName(table)).columns()) {
      handles.put(column.getName(), new TestingColumnHandle(column.getName(), handles.size(), column.getType()));
    }
    return handles;
  }

  public ColumnMetadata getColumnMetadata(ConnectorSession session, ConnectorTableHandle table, ColumnHandle column) {
    return tables.get(getTableName(table)).columns().get(((TestingColumnHandle) column).getOrdinalPosition());
  }

  public ConnectorSplitSource getSplits(
      ConnectorTransactionHandle transaction,
      ConnectorSession session,
      ConnectorTableHandle table,
      DynamicFilter filter,
      Constraint constraint) {
    return new FixedSplitSource(List.of(TestingSplit.createRemoteSplit()));
  }

  public RecordSet getRecordSet(
      ConnectorTransactionHandle transaction,
      ConnectorSession session,
      ConnectorSplit split,
      ConnectorTableHandle table,
      List<? extends ColumnHandle> handles) {
    var columns = handles.stream().map(TestingColumnHandle.class::cast).toList();
    Iterable<List<Object>> rows =
        () ->
            tables.get(getTableName(table)).rows().stream()
                .map(row -> Arrays.asList(columns.stream().map(column -> row[column.getOrdinalPosition()]).toArray()))
                .iterator();
    return new InMemoryRecordSet(columns.stream().map(TestingColumnHandle::getType).toList(), rows);
  }
}
