<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Benchmark</name>
    <type>FOM</type>
    <version>1.0</version>
    <description>Opaque payloads for measuring a server.</description>
  </modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Entity</name>
        <sharing>PublishSubscribe</sharing>
        <attribute>
          <name>State</name>
          <dataType>HLAopaqueData</dataType>
          <updateType>Conditional</updateType>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>Receive</order>
          <semantics>Starts with the number of the update.</semantics>
        </attribute>
        <attribute>
          <name>TimedState</name>
          <dataType>HLAopaqueData</dataType>
          <updateType>Conditional</updateType>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Sent once in each time step.</semantics>
        </attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Ping</name>
        <sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation>
        <order>Receive</order>
        <parameter><name>Data</name><dataType>HLAopaqueData</dataType></parameter>
      </interactionClass>
      <interactionClass>
        <name>Pong</name>
        <sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation>
        <order>Receive</order>
        <parameter><name>Data</name><dataType>HLAopaqueData</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
</objectModel>
