"""The live C++ backend.

Brian2's standalone generator writes a kernel for each code object (`kernels`). The kernels go
into one shared library (`compiler`), whose scheduler (`scheduler.h`) works in place on the NumPy
arrays that Brian2 already holds and returns to Python whenever it is needed (`engine`).
"""
