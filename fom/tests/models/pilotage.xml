<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <modelIdentification>
    <name>Pilotage</name>
    <reference><type>Dependency</type><identification>Harbour</identification></reference>
  </modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Vessel</name>
        <directedInteraction><name>HLAinteractionRoot.Hail</name><sharing>Subscribe</sharing></directedInteraction>
        <dimensions><dimension>Basin</dimension></dimensions>
        <attribute noteReferences="Draught">
          <name>Pilot</name>
          <dataType>PilotReference</dataType>
          <valueRequired>false</valueRequired>
        </attribute>
      </objectClass>
      <objectClass>
        <name>Pilot</name>
        <sharing>PublishSubscribe</sharing>
        <attribute><name>Licence</name><dataType>HLAunsignedInteger32BE</dataType></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Hail</name>
        <parameter><name>Channel</name><dataType>HLAoctet</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <switches><nonRegulatedGrant isEnabled="false"/></switches>
  <dataTypes>
    <referenceDataTypes>
      <referenceDataType>
        <name>PilotReference</name>
        <representation>HLAunsignedInteger32BE</representation>
        <referenceClass>HLAobjectRoot.Pilot</referenceClass>
        <referencedAttribute>Licence</referencedAttribute>
      </referenceDataType>
    </referenceDataTypes>
    <enumeratedDataTypes>
      <enumeratedData>
        <name>Status</name>
        <enumerator><name>AwaitingPilot</name><value>4</value></enumerator>
      </enumeratedData>
    </enumeratedDataTypes>
  </dataTypes>
  <notes>
    <note><label>Draught</label><semantics>Required from a draught of 6 m.</semantics></note>
  </notes>
</objectModel>
