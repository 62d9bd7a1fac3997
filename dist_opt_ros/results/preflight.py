"""Finding all that is wrong with a run's input before anything is started or written."""

from dist_opt_ros.flight.checks import check_extra
from dist_opt_ros.report.bag import check_bag_writer
from dist_opt_ros.scenario.inputs import Inputs
from dist_opt_ros.scenario.scenario import Scenario
from dist_opt_ros.world.field import Field


def preflight(scenario: Scenario) -> Inputs:
    inputs = Inputs(scenario)
    inputs.check()
    if scenario.record.bag:
        check_bag_writer()
    if scenario.tracking:
        check_extra(scenario)
        Field(scenario)  # the sources may not fit
    return inputs
