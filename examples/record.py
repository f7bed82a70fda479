"""Let Endotaxis learn a maze drawn in text, then record and plot its map cells on a route."""

from pathlib import Path

from brian2 import StateMonitor
from matplotlib import pyplot

from environment_bridge import ClosedLoop, make_world
from models_brian.endotaxis import EndotaxisAgent, EndotaxisParameters

world = make_world(Path(__file__).with_name("maze.txt"))
agent = EndotaxisAgent(world.sizes, EndotaxisParameters(gain=0.35, threshold=0.28), seed=1)
loop = ClosedLoop(world, agent, seed=1)
loop.explore(5000)

monitor = StateMonitor(agent.circuit.map, "v", record=True)
agent.circuit.network.add(monitor)
route = loop.seek("S", goal="G")
print(route.outcome, "in", route.moves, "moves:", *route.nodes)  # reached

figure, ax = pyplot.subplots(figsize=(9, 3), layout="constrained")
for node in route.nodes:
    ax.plot(monitor.v[world.state_of(node)], label=node)
ax.set(
    xlabel="Time step. Before each move, the agent probes its neighbours", ylabel="Map cell output"
)
figure.legend(loc="outside right upper")
figure.savefig("map_cells.png")
