"""Two federates exchange an update through a Partita server, over plain gRPC.

Usage: federate.py HOST:PORT

README.md, beside this file, has the command that generates the stubs.
"""

import argparse
import struct
import sys
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue

import grpc
from fedpro import datatypes_pb2 as hla
from fedpro.FederateAmbassador_pb2 import CallbackRequest, CallbackResponse
from fedpro.RTIambassador_pb2 import CallRequest, CallResponse
from partita.session_pb2 import Batch, SessionMessage
from partita.session_pb2_grpc import FederateSessionStub

MODEL = Path(__file__).resolve().parents[2] / "rti-cli/models/harbour.xml"
NO_SEQUENCE_NUMBER = 0x8000_0000
# The deadline of a whole session. A federate that runs for long sets none, and sends
# a heartbeat whenever it has been silent for a minute.
DEADLINE_SECONDS = 30


class FederateError(Exception):
    """The server refused something, or delivered something other than was sent."""


class Session:
    """One gRPC stream, which carries one federate's calls and callbacks."""

    def __init__(self, channel: grpc.Channel) -> None:
        self._outbox: SimpleQueue[Batch | None] = SimpleQueue()
        self._callbacks: deque[SessionMessage] = deque()
        self._next_number = 0
        self._last_received = NO_SEQUENCE_NUMBER
        batches = FederateSessionStub(channel).Open(
            iter(self._outbox.get, None), timeout=DEADLINE_SECONDS
        )
        self._inbox = (message for batch in batches for message in batch.messages)

    def start(self) -> None:
        self._send(SessionMessage(new_session={"protocol_version": 1}))
        if status := self._receive("new_session_status").new_session_status.status:
            raise FederateError(f"the session was refused with status {status}")

    def call(self, request: CallRequest) -> CallResponse:
        """Makes a call and waits for its response."""
        self._send(SessionMessage(call_request=request))
        response = self._receive("call_response").call_response
        if response.HasField("exceptionData"):
            refusal = response.exceptionData
            raise FederateError(f"{refusal.exceptionName}: {refusal.details}")
        return response

    def callbacks(self) -> Iterator[CallbackRequest]:
        """Yields each callback in turn, waiting for it if need be."""
        while True:
            if self._callbacks:
                message = self._callbacks.popleft()
            else:
                message = self._receive("callback_request")
            done = CallbackResponse(callbackSucceeded={})
            self._send(
                SessionMessage(answers=message.sequence_number, callback_response=done)
            )
            yield message.callback_request

    def terminate(self) -> None:
        self._send(SessionMessage(terminate_session={}))
        self._receive("session_terminated")

    def close(self) -> None:
        self._outbox.put(None)

    def _send(self, message: SessionMessage) -> None:
        message.sequence_number = self._next_number
        # The server keeps each response and callback until this acknowledges it.
        message.last_received = self._last_received
        self._next_number = (self._next_number + 1) % NO_SEQUENCE_NUMBER
        self._outbox.put(Batch(messages=[message]))

    def _receive(self, wanted: str) -> SessionMessage:
        """Reads up to a message of the wanted kind, keeping callbacks for later."""
        for message in self._inbox:
            kind = message.WhichOneof("body")
            if kind in ("call_response", "callback_request"):
                self._last_received = message.sequence_number
            if kind == wanted:
                return message
            if kind == "callback_request":
                self._callbacks.append(message)
        raise FederateError(f"the server ended the stream before a {wanted}")


@contextmanager
def connected(channel: grpc.Channel) -> Iterator[Session]:
    session = Session(channel)
    try:
        session.start()
        session.call(CallRequest(connectRequest={}))
        yield session
        session.call(CallRequest(disconnectRequest={}))
        session.terminate()
    finally:
        session.close()


@contextmanager
def created(session: Session, federation: str) -> Iterator[None]:
    module = hla.FileFomModule(name=MODEL.name, content=MODEL.read_bytes())
    create = {"federationName": federation, "fomModule": hla.FomModule(file=module)}
    session.call(CallRequest(createFederationExecutionRequest=create))
    yield
    destroy = {"federationName": federation}
    session.call(CallRequest(destroyFederationExecutionRequest=destroy))


@contextmanager
def joined(session: Session, federation: str, federate_type: str) -> Iterator[None]:
    join = {"federationName": federation, "federateType": federate_type}
    session.call(CallRequest(joinFederationExecutionRequest=join))
    yield
    resign = {"resignAction": hla.CANCEL_THEN_DELETE_THEN_DIVEST}
    session.call(CallRequest(resignFederationExecutionRequest=resign))


def exchange(ship: Session, harbour: Session, miles: float) -> float:
    """Has the ship report its position, and returns the one that the harbour gets."""
    # Handles are the same for every federate of a federation.
    vessel = ship.call(
        CallRequest(getObjectClassHandleRequest={"objectClassName": "Vessel"})
    ).getObjectClassHandleResponse.result
    lookup = {"objectClass": vessel, "attributeName": "Position"}
    position = ship.call(
        CallRequest(getAttributeHandleRequest=lookup)
    ).getAttributeHandleResponse.result

    attributes = hla.AttributeHandleSet(attributeHandle=[position])
    interest = {"objectClass": vessel, "attributes": attributes}
    harbour.call(CallRequest(subscribeObjectClassAttributesRequest=interest))
    ship.call(CallRequest(publishObjectClassAttributesRequest=interest))
    instance = ship.call(
        CallRequest(registerObjectInstanceRequest={"objectClass": vessel})
    ).registerObjectInstanceResponse.result

    # The model declares Position as an HLAfloat64BE.
    encoded = struct.pack(">d", miles)
    value = hla.AttributeHandleValue(attributeHandle=position, value=encoded)
    values = hla.AttributeHandleValueMap(attributeHandleValue=[value])
    update = {"objectInstance": instance, "attributeValues": values}
    ship.call(CallRequest(updateAttributeValuesRequest=update))

    reflection = next(
        callback.reflectAttributeValues
        for callback in harbour.callbacks()
        if callback.HasField("reflectAttributeValues")
    )
    (got,) = reflection.attributeValues.attributeHandleValue
    if (reflection.objectInstance, got.attributeHandle) != (instance, position):
        raise FederateError(f"the harbour got another attribute: {reflection}")
    return float(struct.unpack(">d", got.value)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description="Exchange an update over gRPC.")
    parser.add_argument("server", metavar="HOST:PORT", help="a grpc:// listener")
    server = parser.parse_args().server
    federation = f"Harbour-{uuid.uuid4().hex[:8]}"
    sent = 12.5
    try:
        with (
            grpc.insecure_channel(server) as channel,
            connected(channel) as ship,
            connected(channel) as harbour,
            created(harbour, federation),
            joined(ship, federation, "Ship"),
            joined(harbour, federation, "Harbour"),
        ):
            received = exchange(ship, harbour, sent)
    except grpc.RpcError as error:
        sys.exit(f"{server}: {error.code().name}: {error.details()}")
    except FederateError as error:
        sys.exit(f"{server}: {error}")
    if received != sent:
        sys.exit(f"the ship sent {sent}, but the harbour got {received}")
    print(f"The harbour sees a vessel {received} nautical miles out.")


if __name__ == "__main__":
    main()
