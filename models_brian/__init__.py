"""The circuit models. Each subpackage has its `parameters`, `equations`, `circuit` and `agent`."""
