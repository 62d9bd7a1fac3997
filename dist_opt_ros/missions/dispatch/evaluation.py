"""Each unit's output and cost."""

from typing import Any

from dist_opt_ros.core.evaluation import Plots, Run, Section, Summary
from dist_opt_ros.missions.optimization.evaluation import ProblemEvaluator
from dist_opt_ros.missions.plotting import new_figure, uav_colour


class DispatchEvaluator(ProblemEvaluator):
    facts = {"cost": "cost {:,.8g}", "output_mw": "{:,.8g} MW", "demand_mw": "demand {:,.8g} MW"}

    def section(self, summary: Summary, figures: dict[str, Any]) -> Section:
        if "units" not in (first := summary["agents"][0]):
            return super().section(summary, figures)
        units = [unit for agent in summary["agents"] for unit in agent["units"]]
        rows = [
            [str(unit["unit"]), str(unit["bus"]), f"{unit['mw']:,.3f}", f"{unit['cost']:,.2f}"]
            for unit in sorted(units, key=lambda unit: unit["unit"])
        ]
        facts = [*self.headline(figures), f"price {first['x'][0]:.6g} $/MWh"]
        return Section(facts, ["unit", "bus", "MW", "$/h"], rows)

    def plots(self, run: Run) -> Plots:
        if "units" in run.summary["agents"][0]:
            figure, (axes,) = new_figure(1)
            for number, agent in enumerate(run.summary["agents"]):
                outputs = {unit["unit"]: unit["mw"] for unit in agent["units"]}
                axes.bar([*outputs], [*outputs.values()], color=uav_colour(number))
            axes.set(xlabel="unit, in the order of the case file", ylabel="output (MW)")
            yield "Each unit's output, in the colour of the agent that holds it.", figure
        yield from super().plots(run)
