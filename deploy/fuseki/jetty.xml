<?xml version="1.0"?>
<!DOCTYPE Configure PUBLIC "-//Jetty//Configure//EN" "https://jetty.org/configure_10_0.dtd">
<Configure id="Server" class="org.eclipse.jetty.server.Server">
  <New id="http" class="org.eclipse.jetty.server.HttpConfiguration">
    <!-- Fuseki's own buffer is too large for Jetty's pool, so every reply would allocate and clear megabytes. -->
    <Set name="outputBufferSize">65536</Set>
    <Set name="requestHeaderSize">524288</Set>
    <Set name="sendServerVersion">false</Set>
  </New>
  <Call name="addConnector">
    <Arg>
      <New class="org.eclipse.jetty.server.ServerConnector">
        <Arg name="server"><Ref refid="Server"/></Arg>
        <Arg name="factories">
          <Array type="org.eclipse.jetty.server.ConnectionFactory">
            <Item>
              <New class="org.eclipse.jetty.server.HttpConnectionFactory">
                <Arg name="config"><Ref refid="http"/></Arg>
              </New>
            </Item>
          </Array>
        </Arg>
        <Set name="host"><SystemProperty name="fuseki.host" default="localhost"/></Set>
        <Set name="port"><SystemProperty name="fuseki.port"/></Set>
      </New>
    </Arg>
  </Call>
</Configure>
