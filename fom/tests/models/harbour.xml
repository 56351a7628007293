<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Harbour</name>
    <type>FOM</type>
    <version>1.0</version>
    <description>Vessels and berths in the port of Tromsø – a model for tests.</description>
    <keyword><taxonomy>Domain</taxonomy><keywordValue>Shipping</keywordValue></keyword>
    <poc><pocType>Primary author</pocType><pocOrg>Port office</pocOrg></poc>
    <reference><type>Standalone</type><identification>NA</identification></reference>
  </modelIdentification>
  <serviceUtilization>
    <connect section="4.2" isCallback="false" isUsed="true"/>
  </serviceUtilization>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass notes="Draught">
        <name>Vessel</name>
        <sharing>PublishSubscribe</sharing>
        <semantics>Anything that floats &amp; moves.</semantics>
        <attribute>
          <name>Name</name>
          <dataType>HLAunicodeString</dataType>
          <updateType>Static</updateType>
          <ownership>NoTransfer</ownership>
          <sharing>PublishSubscribe</sharing>
          <dimensions><dimension>Basin</dimension></dimensions>
          <transportation>HLAreliable</transportation>
          <order>Receive</order>
        </attribute>
        <attribute>
          <name>Motion</name>
          <dataType>Motion</dataType>
          <updateType>Periodic</updateType>
          <updateCondition notes="Draught">Each second</updateCondition>
          <dimensions><dimension>Basin</dimension></dimensions>
          <transportation>Radio</transportation>
          <order>TimeStamp</order>
        </attribute>
        <objectClass>
          <name>Färja</name>
          <sharing>Publish</sharing>
          <attribute><name>Route</name><dataType>Route</dataType></attribute>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Hail</name>
        <sharing>PublishSubscribe</sharing>
        <dimensions><dimension>Basin</dimension></dimensions>
        <transportation>HLAbestEffort</transportation>
        <order>Receive</order>
        <parameter><name>Text</name><dataType>HLAASCIIstring</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dimensions>
    <dimension>
      <name>Basin</name>
      <dataType>HLAinteger32BE</dataType>
      <upperBound>8</upperBound>
      <normalization>The basin's number</normalization>
      <value>[0..4)</value>
    </dimension>
  </dimensions>
  <time>
    <timeStamp><dataType>HLAfloat64Time</dataType></timeStamp>
    <lookahead><dataType>HLAfloat64Time</dataType></lookahead>
  </time>
  <tags>
    <updateReflectTag><dataType>HLAASCIIstring</dataType></updateReflectTag>
    <sendReceiveTag><dataType>NA</dataType></sendReceiveTag>
  </tags>
  <synchronizations>
    <synchronizationPoint><label>HighTide</label><capability>RegisterAchieve</capability></synchronizationPoint>
  </synchronizations>
  <transportations>
    <transportation><name>Radio</name><reliable>No</reliable></transportation>
  </transportations>
  <switches>
    <autoProvide isEnabled="true"/>
    <serviceReporting isEnabled="false"/>
    <exceptionReporting/>
    <automaticResignAction resignAction="DeleteObjects"/>
  </switches>
  <updateRates>
    <updateRate><name>Slow</name><rate>0.5</rate></updateRate>
  </updateRates>
  <dataTypes>
    <basicDataRepresentations>
      <basicData>
        <name>Word</name><size>16</size><endian>Big</endian><encoding>16-bit unsigned integer</encoding>
      </basicData>
    </basicDataRepresentations>
    <simpleDataTypes>
      <simpleData><name>Degrees</name><representation>HLAfloat64BE</representation><units>°</units></simpleData>
      <simpleData><name>Knots</name><representation>HLAfloat32BE</representation><units>kn</units></simpleData>
    </simpleDataTypes>
    <enumeratedDataTypes>
      <enumeratedData>
        <name>Status</name>
        <representation>HLAoctet</representation>
        <enumerator><name>Adrift</name><value>0</value></enumerator>
        <enumerator><name>Moored</name><value>1</value></enumerator>
        <enumerator><name>Sailing</name><value>2</value></enumerator>
        <enumerator><name>Towed</name><value>3</value></enumerator>
      </enumeratedData>
    </enumeratedDataTypes>
    <arrayDataTypes>
      <arrayData>
        <name>Route</name><dataType>Position</dataType>
        <cardinality>Dynamic</cardinality><encoding>HLAvariableArray</encoding>
      </arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData>
        <name>Position</name>
        <encoding>HLAfixedRecord</encoding>
        <field><name>Latitude</name><dataType>Degrees</dataType></field>
        <field><name>Longitude</name><dataType>Degrees</dataType></field>
      </fixedRecordData>
      <fixedRecordData>
        <name>Course</name>
        <encoding>HLAfixedRecord</encoding>
        <field><name>Speed</name><dataType>Knots</dataType></field>
        <field><name>Position</name><dataType>Position</dataType></field>
        <field><name>HasPilot</name><dataType>HLAboolean</dataType></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
    <variantRecordDataTypes>
      <variantRecordData>
        <name>Motion</name>
        <discriminant>Status</discriminant>
        <dataType>Status</dataType>
        <alternative><enumerator>Moored</enumerator><name>Berth</name><dataType>Word</dataType></alternative>
        <alternative>
          <enumerator>[Sailing .. Towed]</enumerator><name>Course</name><dataType>Course</dataType>
        </alternative>
        <encoding>HLAvariantRecord</encoding>
      </variantRecordData>
    </variantRecordDataTypes>
  </dataTypes>
  <notes>
    <note><label>Draught</label><semantics>Only vessels that draw under 12 m.</semantics></note>
  </notes>
</objectModel>
