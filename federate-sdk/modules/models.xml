<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <modelIdentification><name>Partita models</name><type>FOM</type></modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Modelled</name><sharing>PublishSubscribe</sharing>
        <dimensions><dimension>ModelCollection</dimension><dimension>ModelTag</dimension></dimensions>
        <semantics>The superclass of objects that can be subscribed to by collection and tag. An instance lies at the CRC-32 of each text in UTF-8, modulo 65536.</semantics>
        <attribute><name>Collection</name><dataType>HLAunicodeString</dataType>
          <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute>
        <attribute><name>Tag</name><dataType>HLAunicodeString</dataType>
          <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute>
      </objectClass>
      <objectClass>
        <name>ModelInitialization</name><sharing>PublishSubscribe</sharing>
        <dimensions><dimension>ModelCollection</dimension></dimensions>
        <semantics>A model on its way to another federate, with its private state. It lies where the name of that federate would as a collection.</semantics>
        <attribute><name>Parcel</name><dataType>HLAopaqueData</dataType>
          <transportation>HLAreliable</transportation><order>TimeStamp</order></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>ModelAnswer</name><sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>A federate will take or has taken the model in the named ModelInitialization, or says why not.</semantics>
        <parameter><name>Initialization</name><dataType>HLAunicodeString</dataType></parameter>
        <parameter><name>Refusal</name><dataType>HLAunicodeString</dataType></parameter>
      </interactionClass>
      <interactionClass>
        <name>ModelRecall</name><sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>Whoever has the model is to hand it to the federate.</semantics>
        <parameter><name>Model</name><dataType>HLAunicodeString</dataType></parameter>
        <parameter><name>Federate</name><dataType>HLAunicodeString</dataType></parameter>
      </interactionClass>
      <interactionClass>
        <name>ModelRollCall</name><sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>Stops each host at its time, by which it has answered the earlier requests for values.</semantics>
      </interactionClass>
      <interactionClass>
        <name>ModelContainment</name><sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>A model that goes on running has come aboard a carrier, or has left it.</semantics>
        <parameter><name>Carrier</name><dataType>HLAunicodeString</dataType></parameter>
        <parameter><name>Model</name><dataType>HLAunicodeString</dataType></parameter>
        <parameter><name>IsContained</name><dataType>HLAboolean</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dimensions>
    <dimension><name>ModelCollection</name><upperBound>65536</upperBound><value>Excluded</value></dimension>
    <dimension><name>ModelTag</name><upperBound>65536</upperBound><value>Excluded</value></dimension>
  </dimensions>
  <dataTypes>
    <arrayDataTypes>
      <arrayData><name>ContractTerms</name><dataType>HLAfloat64BE</dataType><cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding></arrayData>
      <arrayData><name>MemberNames</name><dataType>HLAunicodeString</dataType><cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding></arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData>
        <name>Contract</name><encoding>HLAfixedRecord</encoding>
        <field><name>Start</name><dataType>HLAfloat64BE</dataType></field>
        <field><name>Expiry</name><dataType>HLAfloat64BE</dataType></field>
        <field><name>Value</name><dataType>ContractTerms</dataType></field>
        <field><name>Rate</name><dataType>ContractTerms</dataType></field>
        <field><name>Acceleration</name><dataType>ContractTerms</dataType></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
  </dataTypes>
</objectModel>
