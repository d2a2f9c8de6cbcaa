<?xml version="1.0" encoding="UTF-8"?>
<!-- Maven compiles nothing here. It only gathers the jars of the Berlin SPARQL Benchmark. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>rdf-mms</groupId>
  <artifactId>mms-bsbm</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>org.aksw.bsbm</groupId>
      <artifactId>bsbm-core</artifactId>
      <version>3.1.10</version>
    </dependency>
  </dependencies>
</project>
