<?xml version="1.0" encoding="UTF-8"?>
<!-- The command-line tools that the scripts fetch. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>matrix.qrlogin</groupId>
  <artifactId>tools</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <profiles>
    <profile>
      <id>ktlint</id>
      <dependencies>
        <dependency>
          <groupId>com.pinterest.ktlint</groupId>
          <artifactId>ktlint-cli</artifactId>
          <version>1.8.0</version>
          <classifier>all</classifier>
          <exclusions>
            <exclusion>
              <groupId>*</groupId>
              <artifactId>*</artifactId>
            </exclusion>
          </exclusions>
        </dependency>
      </dependencies>
    </profile>
    <profile>
      <id>proguard</id>
      <dependencies>
        <dependency>
          <groupId>com.guardsquare</groupId>
          <artifactId>proguard-base</artifactId>
          <version>7.8.1</version>
        </dependency>
      </dependencies>
    </profile>
  </profiles>
</project>
