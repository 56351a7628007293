<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <modelIdentification><name>Launches</name><type>FOM</type></modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Boat</name><sharing>PublishSubscribe</sharing>
        <objectClass>
          <name>Launch</name><sharing>PublishSubscribe</sharing>
          <attribute><name>Seats</name><dataType>HLAinteger32BE</dataType>
            <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
</objectModel>
