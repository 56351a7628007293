<?xml version="1.0"?>
<!DOCTYPE objectModel SYSTEM "HLA.dtd">
<objectModel DTDversion="1516.2" name="Airfield" type="FOM" date="2001-05-04" pocOrg="Tower">
  <objects>
    <objectClass name="HLAobjectRoot" sharing="Neither">
      <attribute name="HLAprivilegeToDeleteObject" dataType="NA" transportation="HLAreliable" order="Receive"/>
      <objectClass name="HLAmanager" sharing="Neither">
        <attribute name="HLAretired" dataType="HLAboolean"/>
      </objectClass>
      <objectClass name="Aircraft" nameNotes="1" sharing="Publish">
        <attribute name="Light" dataType="Light" dimensions="Height Sector" transportation="HLAbestEffort"
                   order="Receive"/>
      </objectClass>
    </objectClass>
  </objects>
  <dimensions>
    <dimension name="Federate" dataType="HLAfederateHandle" value="Excluded"/>
    <dimension name="Height" dataType="HLAinteger32BE" upperBound="400" value="Excluded"/>
    <dimension name="Sector" dataType="HLAinteger32BE" upperBound="12" value="3"/>
  </dimensions>
  <switches autoProvide="Enabled" serviceReporting="Disabled"/>
  <dataTypes>
    <simpleDataTypes>
      <simpleData name="HLAfederateHandle" representation="HLAinteger32BE"/>
    </simpleDataTypes>
    <enumeratedDataTypes>
      <enumeratedData name="Light" representation="HLAoctet">
        <enumerator name="Off" values="0"/>
        <enumerator name="On" values="1, 2"/>
      </enumeratedData>
    </enumeratedDataTypes>
  </dataTypes>
  <notes><note name="1" semantics="Fixed wings only."/></notes>
</objectModel>
