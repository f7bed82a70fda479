"""The circuit models. Each subpackage has its `parameters`, its `circuit` and its `agent`."""
