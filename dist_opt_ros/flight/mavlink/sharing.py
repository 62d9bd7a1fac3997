"""Lets the nodes of several UAVs use one radio, although only one process can open its port."""

import socket
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Protocol

from dist_opt_ros.errors import InputError


class Transport(Protocol):
    """No call waits."""

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SharedPort:
    """The first process opens the port, and passes the others' bytes on. If it ends, another does.

    They meet at a local socket that is named after the port, and ends with its process.
    """

    def __init__(self, address: str, open_port: Callable[[], Transport]) -> None:
        self._name = f"\0dist_opt_ros/{sha256(address.encode()).hexdigest()}"
        self._open_port = open_port
        self._port: Transport | None = None
        self._guests: set[bytes] = set()
        self._socket = _local_socket("")
        self._host_if_free()

    def read(self) -> bytes:
        if not self._port:
            with suppress(InputError):  # the cable may be out just now
                self._host_if_free()
        mail: list[tuple[bytes, bytes]] = []
        with suppress(OSError):
            while len(mail) < 200:
                mail.append(self._socket.recvfrom(65535))
        if not self._port:
            return b"".join(data for data, _ in mail)
        for data, guest in mail:
            self._guests.add(guest)
            self._port.write(data)
        if data := self._port.read():
            for guest in list(self._guests):
                try:
                    self._socket.sendto(data, guest)
                except OSError:  # its next heartbeat brings it back
                    self._guests.remove(guest)
        return data

    def write(self, data: bytes) -> None:
        if self._port:
            self._port.write(data)
        else:
            with suppress(OSError):
                self._socket.sendto(data, self._name)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._socket.close()

    def _host_if_free(self) -> None:
        try:
            meeting_place = _local_socket(self._name)
        except OSError:
            return
        try:
            self._port = self._open_port()
        except InputError:
            meeting_place.close()
            raise
        self._socket.close()
        self._socket = meeting_place


def _local_socket(name: str) -> socket.socket:
    """Given no name, Linux makes one up."""
    local = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        local.bind(name)
    except OSError:
        local.close()
        raise
    local.setblocking(False)
    return local
