<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="greeter">
  <service name="network/greeter" type="service" version="1">
    <create_default_instance enabled="false"/>
    <restarter>
      <service_fmri value="svc:/network/inetd:default"/>
    </restarter>
    <exec_method type="method" name="inetd_start" exec="/opt/greeter/bin/greeter" timeout_seconds="0">
      <method_context working_directory="/">
        <method_credential user="nobody" group="nobody"/>
      </method_context>
    </exec_method>
    <exec_method type="method" name="inetd_disable" exec=":kill" timeout_seconds="0"/>
    <property_group name="inetd" type="framework">
      <propval name="name" type="astring" value="daytime"/>
      <propval name="endpoint_type" type="astring" value="stream"/>
      <propval name="proto" type="astring" value="tcp"/>
      <propval name="wait" type="boolean" value="false"/>
      <propval name="isrpc" type="boolean" value="false"/>
    </property_group>
  </service>
</service_bundle>
