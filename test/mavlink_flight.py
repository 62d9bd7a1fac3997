"""A pilot and the MAVLink adapter in front of a stand-in: real bytes, on a virtual clock."""

import time

from stand_ins import ORIGIN

from dist_opt_ros.core.site import Site
from dist_opt_ros.flight.beacons import Order
from dist_opt_ros.flight.pilot import Phase, Pilot
from dist_opt_ros.flight.vehicles.mavlink import Autopilot
from dist_opt_ros.scenario.loading import FleetFile

TICK, LAUNCH = 0.05, [30.0, 10.0]


class Flight:
    def __init__(self, vehicle, pause=0.0, keys=None, address=None, agent=0, **safety):
        document = {"vehicle": "mavlink", "autopilots": [vehicle.port.address], "tracking": {}}
        document |= {"site": {"origin": ORIGIN}, "fleet": {"start": [LAUNCH], "altitude": 3}}
        self.settings = FleetFile(document | {"safety": safety}, keys).scenario.flight
        self.vehicle, self.now, self.wish, self._pause = vehicle, 0.0, (0j, 0.0), pause
        self._address, self._agent = address or vehicle.port.address, agent
        self.restart()

    def restart(self):
        """A new node, which knows nothing of the last."""
        self.pilot = Pilot(self.settings, self._agent, TICK)
        self.adapter = Autopilot(self._address, Site(*ORIGIN), self.settings, self._agent)

    def kill(self, seconds):
        """The node ends without a word, and the vehicle flies on for that long."""
        self.adapter._link.close()
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            self.vehicle.step(self.now)

    def tick(self):
        self.now += TICK
        self.vehicle.step(self.now)
        self.answer()

    def answer(self):
        if self._pause:
            time.sleep(self._pause)
        self.report = self.adapter.report(self.now)
        self.pilot.observe(self.report)
        if self.wish:
            self.pilot.wish(*self.wish, self.now)
        self.adapter.obey(self.pilot.step(self.now), self.now)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def until(self, phase, seconds=90):
        deadline = self.now + seconds
        while self.pilot.phase is not phase:
            assert self.now < deadline, (self.pilot.phase, self.pilot.cause)
            self.tick()

    def start(self):
        self.tick()
        deadline = self.now + 10
        while self.pilot.objection(self.now) and self.now < deadline:
            self.tick()
        return self.pilot.order(Order.START, self.now)

    def aloft(self):
        assert self.start() == ""
        self.until(Phase.MISSION)
        self.run(4)
        return self
