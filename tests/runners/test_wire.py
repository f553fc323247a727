import socket
import threading

from bobpy.processes.wire import Wire, encode


class MacSocket(socket.socket):
    """It ignores MSG_DONTWAIT, and fails the test where macOS could block."""

    def send(self, data, flags=0):
        assert not self.getblocking()
        return super().send(data)


def test_a_message_larger_than_the_buffer_blocks_only_a_sender_that_waits():
    ours, theirs = socket.socketpair()
    sender, receiver, message = (
        Wire(MacSocket(fileno=ours.detach())),
        Wire(theirs),
        bytes(range(256)) * 20_000,
    )
    with sender.connection, receiver.connection:
        receiver.read(wait=False)
        sender.send(encode(message), wait=False)
        assert sender.unsent and not receiver.ended
        rest = threading.Thread(target=sender.flush, args=(True,))
        rest.start()
        while not receiver.inbox:
            receiver.read(wait=True)
        rest.join()
        assert (list(receiver.inbox), sender.unsent) == ([message], b"")
