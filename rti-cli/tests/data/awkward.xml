<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <!-- Names and text that do not suit Rust, and types that hold themselves. -->
  <objects>
    <objectClass><name>HLAobjectRoot</name>
      <objectClass><name>Option</name><sharing>Publish</sharing>
        <semantics>Ends */ a comment,
          ``` starts a test, [links] &lt;b&gt;</semantics>
        <attribute><name>type</name><dataType>self</dataType></attribute>
        <attribute><name>Type</name><dataType>Forest</dataType></attribute>
        <attribute><name>3 "quoted" \ words</name></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <dataTypes>
    <enumeratedDataTypes>
      <enumeratedData><name>Link</name><representation>HLAoctet</representation>
        <enumerator><name>end</name><value>0</value></enumerator>
        <enumerator><name>End</name><value>1</value></enumerator>
        <enumerator><name>Ω</name><value>2</value></enumerator>
      </enumeratedData>
    </enumeratedDataTypes>
    <arrayDataTypes>
      <arrayData><name>Forest</name><dataType>Forest</dataType><cardinality>[0..2]</cardinality></arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData><name>self</name>
        <field><name>self</name><dataType>Link</dataType></field>
        <field><name>self</name><dataType>Next</dataType></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
    <variantRecordDataTypes>
      <variantRecordData><name>Next</name><dataType>Link</dataType>
        <alternative><enumerator>end</enumerator><name>NA</name></alternative>
        <alternative><enumerator>HLAother</enumerator><name>More</name><dataType>self</dataType></alternative>
      </variantRecordData>
    </variantRecordDataTypes>
  </dataTypes>
</objectModel>
