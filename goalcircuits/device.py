"""Import this, and `set_device("cpp_live")` runs any Brian2 script on the live C++ backend."""

from brian2.devices.device import all_devices

from environment_bridge.backends.device import CppLiveDevice

__all__: list[str] = []

all_devices["cpp_live"] = CppLiveDevice()
