<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>datalake</groupId>
  <artifactId>trino-check</artifactId>
  <version>0</version>
  <dependencies>
    <!-- TrinoServer and GlueEntries use the internal API of this release. -->
    <dependency>
      <groupId>io.trino</groupId>
      <artifactId>trino-main</artifactId>
      <version>435</version>
    </dependency>
    <!-- For the few classes that read a catalog entry. They need nothing of Hadoop. -->
    <dependency>
      <groupId>io.trino</groupId>
      <artifactId>trino-hive</artifactId>
      <version>435</version>
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
