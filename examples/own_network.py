"""Put an ordinary Brian2 network into a closed loop with a world, on the C++ backend.

Two spiking neurons smell the nodes on either side of a ring. The one that fires more steers.
"""

from brian2 import Network, NeuronGroup, SpikeMonitor, Synapses, ms

from environment_bridge import make_world
from environment_bridge.backends import Simulation

neurons = NeuronGroup(
    2,
    "dv/dt = (smell - v) / (10*ms) + 0.05 * xi / sqrt(10*ms) : 1\nsmell : 1",
    threshold="v > 1",
    reset="v = 0",
    method="euler",
)
inhibition = Synapses(neurons, neurons, on_pre="v_post -= 0.5")
inhibition.connect("i != j")
spikes = SpikeMonitor(neurons)
simulation = Simulation(Network(neurons, inhibition, spikes), backend="cpp", seed=1)

world, source = make_world("ring:20"), 8
route = [world.node]
while world.node != source and len(route) < 100:
    neurons.smell = [4 - abs(world.probe(action) - source) / 4 for action in (0, 1)]
    before = spikes.count[:].copy()
    simulation.run(200 * ms)
    world.move((spikes.count[:] - before).argmax())
    route.append(world.node)
print(*route)  # 0 1 2 3 4 5 6 7 8
