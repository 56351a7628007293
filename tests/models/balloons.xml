<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <modelIdentification><name>Balloons</name><type>FOM</type></modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Aircraft</name>
        <objectClass>
          <name>Balloon</name>
          <sharing>PublishSubscribe</sharing>
          <attribute><name>Ballast</name><dataType>HLAopaqueData</dataType><transportation>HLAreliable</transportation><order>Receive</order></attribute>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
</objectModel>
