<?xml version="1.0" encoding="UTF-8"?>
<BOM xmlns="http://www.sisostds.org/schemas/bom" xmlns:id="http://www.sisostds.org/schemas/modelID"
     xmlns:omt="http://www.sisostds.org/schemas/IEEE1516.2-2006">
  <id:modelIdentification><id:name>Rescue</id:name><id:type>BOM</id:type></id:modelIdentification>
  <conceptualModel><patternOfInterplay><name>Search</name></patternOfInterplay></conceptualModel>
  <modelMapping/>
  <objectModelDefinition>
    <omt:objects>
      <omt:objectClass>
        <omt:name>HLAobjectRoot</omt:name>
        <omt:objectClass>
          <omt:name>Lifeboat</omt:name>
          <omt:attribute><omt:name>Seats</omt:name><omt:dataType>Seats</omt:dataType></omt:attribute>
        </omt:objectClass>
      </omt:objectClass>
    </omt:objects>
    <omt:interactions>
      <omt:interactionClass><omt:name>Mayday</omt:name></omt:interactionClass>
    </omt:interactions>
    <omt:dataTypes>
      <omt:simpleDataTypes>
        <omt:simpleData>
          <omt:name>Seats</omt:name><omt:representation>HLAinteger16BE</omt:representation>
        </omt:simpleData>
      </omt:simpleDataTypes>
    </omt:dataTypes>
  </objectModelDefinition>
</BOM>
