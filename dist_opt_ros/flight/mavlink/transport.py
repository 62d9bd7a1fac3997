"""Bytes to and from an autopilot, over UDP, TCP or a serial port. No call waits."""

import errno
import re
import socket
from contextlib import suppress
from functools import partial
from typing import Any

from dist_opt_ros.errors import InputError
from .sharing import SharedPort, Transport

ADDRESS_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD"
MOST_READS = 200
"""At a time, so that a flood cannot hold up the setpoints."""


def split_system(address: str) -> tuple[str, int | None]:
    """The address of the port, and the system id that may follow it after an @."""
    parts = re.fullmatch(r"(.*)@([0-9]{1,3})", address)
    return (parts[1], int(parts[2])) if parts and 0 < int(parts[2]) < 256 else (address, None)


def parse_address(address: str) -> tuple[str, str, int] | None:
    """The kind, the host or device, and the port or baud rate."""
    parts = re.fullmatch(r"(udpin|udpout|tcp|serial):([^\s\0]+):([0-9]{1,7})", address)
    if not parts or not 0 < int(parts[3]) < (10**7 if parts[1] == "serial" else 65536):
        return None
    return parts[1], parts[2], int(parts[3])


def open_transport(address: str, is_shared: bool = False) -> Transport:
    """One that `is_shared` may be opened by the nodes of several UAVs on this computer."""
    if not (parts := parse_address(address)):
        raise InputError(f"'{address}' is none of {ADDRESS_FORMS}.")
    kind, place, number = parts
    try:
        if is_shared and kind in ("udpin", "serial"):
            return SharedPort(address, partial(open_transport, address))
        if kind == "serial":
            return _Serial(place, number)
        endpoint = socket.gethostbyname(place), number
        return _Tcp(endpoint) if kind == "tcp" else _Udp(endpoint, listens=kind == "udpin")
    except (OSError, ValueError) as error:
        is_taken = getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EAGAIN)
        hint = " UAVs that share it each need their system id, as in ADDRESS@2." * is_taken
        raise InputError(f"{address} cannot be opened: {error}.{hint}") from None


class _Udp:
    def __init__(self, endpoint: tuple[str, int], listens: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._listens, self._peers = listens, [] if listens else [endpoint]
        if listens:
            self._socket.bind(endpoint)

    def read(self) -> bytes:
        data = b""
        with suppress(OSError):
            for _ in range(MOST_READS):
                datagram, peer = self._socket.recvfrom(65535)
                data += datagram
                if self._listens and peer not in self._peers:
                    self._peers = [peer, *self._peers[:15]]
        return data

    def write(self, data: bytes) -> None:
        for peer in self._peers:
            with suppress(OSError):
                self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()


class _Tcp:
    """Connects again whenever the connection is lost."""

    def __init__(self, endpoint: tuple[str, int]) -> None:
        self._endpoint = endpoint
        self._connect()

    def read(self) -> bytes:
        try:
            if data := self._socket.recv(65535):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self.close()
        self._connect()
        return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            self._socket.send(data)

    def close(self) -> None:
        self._socket.close()

    def _connect(self) -> None:
        self._socket = socket.socket()
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.connect_ex(self._endpoint)


class _Serial:
    """Opens the port again after a cable was pulled."""

    def __init__(self, device: str, baud: int) -> None:
        from serial import Serial

        self._port: Any = Serial(device, baud, timeout=0, write_timeout=0.01, exclusive=True)

    def read(self) -> bytes:
        try:
            if not self._port.is_open:
                self._port.open()
            return self._port.read(65535)
        except OSError:
            self.close()
            return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            self._port.write(data)

    def close(self) -> None:
        self._port.close()
