<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <modelIdentification><name>Buoys</name><type>FOM</type></modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass><name>Buoy</name><sharing>PublishSubscribe</sharing><!-- attributes --></objectClass>
    </objectClass>
  </objects>
  <dataTypes>
    <simpleDataTypes>
      <simpleData><name>Real</name><representation>HLAfloat64BE</representation><units>NA</units></simpleData>
      <simpleData><name>Knots</name><representation>HLAfloat32BE</representation><units>knots</units></simpleData>
      <simpleData><name>MetresASecond</name><representation>HLAfloat32BE</representation>
        <units>meter per second (m/s)</units></simpleData>
    </simpleDataTypes>
    <arrayDataTypes>
      <arrayData><name>Track</name><dataType>Knots</dataType><cardinality>20</cardinality>
        <encoding>HLAfixedArray</encoding></arrayData>
      <arrayData><name>MetricTrack</name><dataType>MetresASecond</dataType><cardinality>20</cardinality>
        <encoding>HLAfixedArray</encoding></arrayData>
      <arrayData><name>LongTrack</name><dataType>Knots</dataType><cardinality>32</cardinality>
        <encoding>HLAfixedArray</encoding></arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData><name>NorthEast</name><encoding>HLAfixedRecord</encoding>
        <field><name>North</name><dataType>Real</dataType></field>
        <field><name>East</name><dataType>Real</dataType></field>
      </fixedRecordData>
      <fixedRecordData><name>EastNorth</name><encoding>HLAfixedRecord</encoding>
        <field><name>East</name><dataType>Real</dataType></field>
        <field><name>North</name><dataType>Real</dataType></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
  </dataTypes>
</objectModel>
