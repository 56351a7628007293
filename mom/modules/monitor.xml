<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Partita monitor</name>
    <type>FOM</type>
    <version>1</version>
    <description>Lets a federate ask who holds back whose time advance. It suits both standard MIMs.</description>
  </modelIdentification>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>HLAmanager</name>
        <interactionClass>
          <name>HLAfederation</name>
          <interactionClass>
            <name>HLArequest</name>
            <interactionClass>
              <name>PartitaRequestWaits</name>
              <sharing>Subscribe</sharing>
              <transportation>HLAreliable</transportation>
              <order>Receive</order>
              <semantics>Asks for one PartitaReportWaits.</semantics>
            </interactionClass>
          </interactionClass>
          <interactionClass>
            <name>HLAreport</name>
            <interactionClass>
              <name>PartitaReportWaits</name>
              <sharing>Publish</sharing>
              <transportation>HLAreliable</transportation>
              <order>Receive</order>
              <parameter>
                <name>Waits</name>
                <dataType>PartitaWaitList</dataType>
                <semantics>One entry for each federate whose time request is pending.</semantics>
              </parameter>
            </interactionClass>
          </interactionClass>
        </interactionClass>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dataTypes>
    <arrayDataTypes>
      <arrayData>
        <name>PartitaWaitList</name>
        <dataType>PartitaWait</dataType>
        <cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding>
      </arrayData>
      <arrayData>
        <name>PartitaBlockerList</name>
        <dataType>PartitaBlocker</dataType>
        <cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding>
      </arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData>
        <name>PartitaWait</name>
        <encoding>HLAfixedRecord</encoding>
        <field><name>Federate</name><dataType>HLAopaqueData</dataType><semantics>Its handle.</semantics></field>
        <field><name>Name</name><dataType>HLAunicodeString</dataType></field>
        <field><name>RequestedTime</name><dataType>HLAlogicalTime</dataType></field>
        <field><name>Waited</name><dataType>HLAmsec</dataType></field>
        <field>
          <name>Blockers</name>
          <dataType>PartitaBlockerList</dataType>
          <semantics>The regulators that hold it back, the furthest behind first, and at most 16.</semantics>
        </field>
      </fixedRecordData>
      <fixedRecordData>
        <name>PartitaBlocker</name>
        <encoding>HLAfixedRecord</encoding>
        <field><name>Federate</name><dataType>HLAopaqueData</dataType><semantics>Its handle.</semantics></field>
        <field><name>Name</name><dataType>HLAunicodeString</dataType></field>
        <field><name>Bound</name><dataType>HLAlogicalTime</dataType><semantics>It may still send from this time on.</semantics></field>
        <field><name>Open</name><dataType>HLAboolean</dataType><semantics>Whether that is only after the time, not at it.</semantics></field>
        <field><name>Unmoved</name><dataType>HLAmsec</dataType><semantics>Since its last request or grant.</semantics></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
  </dataTypes>
</objectModel>
