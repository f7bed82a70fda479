"""Let Endotaxis learn a maze drawn in text, and record a goal cell on the way to its goal."""

from pathlib import Path

from brian2 import StateMonitor

from environment_bridge import ClosedLoop, make_world
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters

world = make_world(Path(__file__).with_name("maze.txt"))
agent = EndotaxisAgent(world.sizes, EndotaxisParameters(gain=0.35, threshold=0.28), seed=1)
loop = ClosedLoop(world, agent, seed=1)
loop.explore(5000)

monitor = StateMonitor(agent.circuit.goal, "r", record=True, when="end")
agent.circuit.network.add(monitor)
route = loop.seek("S", goal="G")
print(route.outcome, "in", route.moves, "moves:", *route.nodes)
print(f"The goal cell rose from {monitor.r[0, 0]:.3f} to {monitor.r[0, -1]:.3f}.")
