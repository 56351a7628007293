<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification><name>Partita control</name><type>FOM</type><version>1</version></modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>PartitaControlled</name><sharing>PublishSubscribe</sharing>
        <semantics>The RTI keeps the values of these objects, and decides who may see and change them.</semantics>
        <attribute><name>Governor</name><dataType>HLAunicodeString</dataType>
          <transportation>OwnershipOnUpdate</transportation><order>Receive</order></attribute>
        <attribute><name>Label</name><dataType>HLAunicodeString</dataType>
          <transportation>OwnershipOnUpdate</transportation><order>Receive</order></attribute>
        <objectClass>
          <name>PermissionNode</name><sharing>PublishSubscribe</sharing>
          <semantics>Made by the RTI. The label is its path.</semantics>
        </objectClass>
        <objectClass>
          <name>Overlay</name><sharing>PublishSubscribe</sharing>
          <semantics>The governor is the path of a permission node.</semantics>
        </objectClass>
        <objectClass>
          <name>Graphic</name><sharing>PublishSubscribe</sharing>
          <semantics>The governor is the instance name of an overlay.</semantics>
          <attribute><name>Style</name><dataType>HLAunicodeString</dataType>
            <transportation>OwnershipOnUpdate</transportation><order>Receive</order></attribute>
          <attribute><name>Points</name><dataType>ControlPositions</dataType>
            <transportation>OwnershipOnUpdate</transportation><order>Receive</order></attribute>
          <objectClass>
            <name>Point</name><sharing>PublishSubscribe</sharing>
            <semantics>One place.</semantics>
          </objectClass>
          <objectClass>
            <name>Line</name><sharing>PublishSubscribe</sharing>
            <semantics>A line through places.</semantics>
          </objectClass>
          <objectClass>
            <name>Route</name><sharing>PublishSubscribe</sharing>
            <semantics>A way through places, from the first to the last.</semantics>
          </objectClass>
          <objectClass>
            <name>Text</name><sharing>PublishSubscribe</sharing>
            <semantics>The label, at a place.</semantics>
          </objectClass>
        </objectClass>
        <objectClass>
          <name>Simulator</name><sharing>PublishSubscribe</sharing>
          <semantics>The unit types that a simulator can make, its load in units, and its tasks as a JSON Schema.</semantics>
          <attribute><name>Capabilities</name><dataType>ControlTexts</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          <attribute><name>Load</name><dataType>ControlNumber</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          <attribute><name>Catalogue</name><dataType>HLAunicodeString</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
        </objectClass>
        <objectClass>
          <name>TaskableUnit</name><sharing>PublishSubscribe</sharing>
          <semantics>The governor is the path of a permission node. The simulator and the group are instance names.</semantics>
          <attribute><name>UnitType</name><dataType>HLAunicodeString</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          <attribute><name>Simulator</name><dataType>HLAunicodeString</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          <attribute><name>Group</name><dataType>HLAunicodeString</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          <attribute><name>Position</name><dataType>ControlPosition</dataType>
            <transportation>HLAreliable</transportation><order>Receive</order></attribute>
        </objectClass>
        <objectClass>
          <name>RequestUnitAssociatedData</name><sharing>PublishSubscribe</sharing>
          <semantics>The governor is the instance name of the unit whose data is wanted.</semantics>
        </objectClass>
        <objectClass>
          <name>UnitAssociatedData</name><sharing>PublishSubscribe</sharing>
          <semantics>The governor is the instance name of its unit.</semantics>
          <objectClass>
            <name>TaskingState</name><sharing>PublishSubscribe</sharing>
            <semantics>A row of the execution matrix.</semantics>
            <attribute><name>Frames</name><dataType>ControlFrames</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
            <attribute><name>IsSuspended</name><dataType>HLAboolean</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          </objectClass>
          <objectClass>
            <name>TaskParameters</name><sharing>PublishSubscribe</sharing>
            <semantics>The parameters of one task, as JSON.</semantics>
            <attribute><name>Frame</name><dataType>HLAunicodeString</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
            <attribute><name>Task</name><dataType>HLAunicodeString</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
            <attribute><name>Parameters</name><dataType>HLAunicodeString</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          </objectClass>
          <objectClass>
            <name>BehaviorStatus</name><sharing>PublishSubscribe</sharing>
            <semantics>What the running tasks are doing.</semantics>
            <attribute><name>Lines</name><dataType>ControlTexts</dataType>
              <transportation>HLAreliable</transportation><order>Receive</order></attribute>
          </objectClass>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>PartitaControl</name><sharing>PublishSubscribe</sharing>
        <transportation>HLAreliable</transportation><order>Receive</order>
        <semantics>The RTI takes each of these, and passes it on to one federate at most.</semantics>
        <parameter><name>RequestId</name><dataType>ControlNumber</dataType></parameter>
        <interactionClass>
          <name>Answer</name><sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation><order>Receive</order>
          <semantics>The end of a request. The refusal is empty if it succeeded.</semantics>
          <parameter><name>Refusal</name><dataType>HLAunicodeString</dataType></parameter>
          <parameter><name>Result</name><dataType>HLAunicodeString</dataType></parameter>
        </interactionClass>
        <interactionClass>
          <name>NodeRequest</name><sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation><order>Receive</order>
          <semantics>Answered by the RTI, and never passed on.</semantics>
          <parameter><name>Path</name><dataType>HLAunicodeString</dataType></parameter>
          <parameter><name>Password</name><dataType>HLAunicodeString</dataType></parameter>
          <interactionClass>
            <name>TakeRole</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>The path is a node, or Simulators.</semantics>
          </interactionClass>
          <interactionClass>
            <name>CreateNode</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>Creating Root also takes that role.</semantics>
          </interactionClass>
          <interactionClass>
            <name>DeleteNode</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>The node must be empty.</semantics>
          </interactionClass>
          <interactionClass>
            <name>SetPassword</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>An empty password removes that of the node.</semantics>
          </interactionClass>
        </interactionClass>
        <interactionClass>
          <name>UnitRequest</name><sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation><order>Receive</order>
          <semantics>Passed on to a simulator, which may then read the references.</semantics>
          <parameter><name>Unit</name><dataType>HLAunicodeString</dataType></parameter>
          <parameter><name>References</name><dataType>ControlTexts</dataType></parameter>
          <interactionClass>
            <name>UnitModRequest</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>The parameters are JSON.</semantics>
            <parameter><name>Node</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>Simulator</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>UnitType</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>UnitLabel</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>Group</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>Parameters</name><dataType>HLAunicodeString</dataType></parameter>
            <interactionClass>
              <name>CreateUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>The result is the instance name of the unit.</semantics>
            </interactionClass>
            <interactionClass>
              <name>ModifyUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>Changes the label, the group or the parameters.</semantics>
            </interactionClass>
            <interactionClass>
              <name>ReassignUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>Changes the node.</semantics>
            </interactionClass>
            <interactionClass>
              <name>DeleteUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>Deletes the unit.</semantics>
            </interactionClass>
            <interactionClass>
              <name>MoveUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>Asks the simulator of the unit to hand it to another.</semantics>
            </interactionClass>
            <interactionClass>
              <name>AdoptUnit</name><sharing>PublishSubscribe</sharing>
              <transportation>HLAreliable</transportation><order>Receive</order>
              <semantics>From one simulator to another, with the state of the unit as its parameters. On a yes, the RTI moves its ownership.</semantics>
            </interactionClass>
          </interactionClass>
          <interactionClass>
            <name>ModifyTasking</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>The tasks are a JSON object of parameters by task name.</semantics>
            <parameter><name>Change</name><dataType>ControlChange</dataType></parameter>
            <parameter><name>Frame</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>Before</name><dataType>HLAunicodeString</dataType></parameter>
            <parameter><name>Transition</name><dataType>ControlTransition</dataType></parameter>
            <parameter><name>Seconds</name><dataType>HLAfloat64BE</dataType></parameter>
            <parameter><name>Tasks</name><dataType>HLAunicodeString</dataType></parameter>
          </interactionClass>
          <interactionClass>
            <name>SetUnitAssociatedData</name><sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation><order>Receive</order>
            <semantics>Its subclasses match those of UnitAssociatedData.</semantics>
          </interactionClass>
        </interactionClass>
      </interactionClass>
    </interactionClass>
  </interactions>
  <transportations>
    <transportation><name>OwnershipOnUpdate</name><reliable>Yes</reliable></transportation>
  </transportations>
  <dataTypes>
    <simpleDataTypes>
      <simpleData><name>ControlNumber</name><representation>HLAinteger32BE</representation><units>NA</units></simpleData>
      <simpleData><name>ControlDegrees</name><representation>HLAfloat64BE</representation><units>degrees</units></simpleData>
    </simpleDataTypes>
    <enumeratedDataTypes>
      <enumeratedData>
        <name>ControlChange</name><representation>HLAinteger32BE</representation>
        <enumerator><name>Append</name><value>0</value></enumerator>
        <enumerator><name>Insert</name><value>1</value></enumerator>
        <enumerator><name>Replace</name><value>2</value></enumerator>
        <enumerator><name>Remove</name><value>3</value></enumerator>
        <enumerator><name>SetParameters</name><value>4</value></enumerator>
        <enumerator><name>SetTransition</name><value>5</value></enumerator>
        <enumerator><name>Proceed</name><value>6</value></enumerator>
        <enumerator><name>Interrupt</name><value>7</value></enumerator>
        <enumerator><name>Suspend</name><value>8</value></enumerator>
        <enumerator><name>Resume</name><value>9</value></enumerator>
        <enumerator><name>Clear</name><value>10</value></enumerator>
      </enumeratedData>
      <enumeratedData>
        <name>ControlTransition</name><representation>HLAinteger32BE</representation>
        <enumerator><name>AllDone</name><value>0</value></enumerator>
        <enumerator><name>AnyDone</name><value>1</value></enumerator>
        <enumerator><name>After</name><value>2</value></enumerator>
        <enumerator><name>AtTime</name><value>3</value></enumerator>
        <enumerator><name>OnOrder</name><value>4</value></enumerator>
      </enumeratedData>
      <enumeratedData>
        <name>ControlFrameStatus</name><representation>HLAinteger32BE</representation>
        <enumerator><name>Pending</name><value>0</value></enumerator>
        <enumerator><name>Running</name><value>1</value></enumerator>
        <enumerator><name>Done</name><value>2</value></enumerator>
      </enumeratedData>
    </enumeratedDataTypes>
    <arrayDataTypes>
      <arrayData><name>ControlTexts</name><dataType>HLAunicodeString</dataType><cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding></arrayData>
      <arrayData><name>ControlPositions</name><dataType>ControlPosition</dataType><cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding></arrayData>
      <arrayData><name>ControlFrames</name><dataType>ControlFrame</dataType><cardinality>Dynamic</cardinality>
        <encoding>HLAvariableArray</encoding></arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData>
        <name>ControlPosition</name><encoding>HLAfixedRecord</encoding>
        <field><name>Latitude</name><dataType>ControlDegrees</dataType></field>
        <field><name>Longitude</name><dataType>ControlDegrees</dataType></field>
      </fixedRecordData>
      <fixedRecordData>
        <name>ControlFrame</name><encoding>HLAfixedRecord</encoding>
        <field><name>Name</name><dataType>HLAunicodeString</dataType></field>
        <field><name>Status</name><dataType>ControlFrameStatus</dataType></field>
        <field><name>Transition</name><dataType>ControlTransition</dataType></field>
        <field><name>Seconds</name><dataType>HLAfloat64BE</dataType></field>
        <field><name>Tasks</name><dataType>ControlTexts</dataType></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
  </dataTypes>
</objectModel>
