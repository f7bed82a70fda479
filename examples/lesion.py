"""Cut one projection of a trained columnar rat: the goal signal no longer spreads backwards."""

from environment_bridge import DetourMaze
from goalcircuits import ClosedLoop, ColumnarAgent, geometry_of

maze = DetourMaze()
rat = ColumnarAgent(maze.sizes, seed=1)
rat.geometry = geometry_of(maze)
loop = ClosedLoop(maze, rat, seed=1)
for path in maze.paths.values():
    loop.replay(path, goal="food")
rat.learning = False


def share_on_the_short_path() -> float:
    rat.wait(1000)
    return sum(loop.seek("start", "food").moves == 6 for _ in range(60)) / 60


intact = share_on_the_short_path()
rat.circuit.lesion("v1_to_q1")
lesioned = share_on_the_short_path()
print(f"Intact: {intact:.2f}. Lesioned: {lesioned:.2f}. Chance: 0.17.")  # Intact: 1.00
