"""BlueZ's interface on the D-Bus that the first argument names, with one beacon in earshot.

With a second argument it is a BlueZ that cannot scan passively.
"""

import asyncio
import itertools
import sys

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER, ADDRESS = "/org/bluez/hci0", "02:00:5E:10:00:01"
BEACON = f"{ADAPTER}/dev_{ADDRESS.replace(':', '_')}"
NAME = "Anna's watch"
OBJECTS = {
    ADAPTER: {
        "org.bluez.Adapter1": {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
    },
    BEACON: {
        "org.bluez.Device1": {
            "Address": Variant("s", ADDRESS),
            "Name": Variant("s", NAME),
            "Alias": Variant("s", NAME),
            "Adapter": Variant("o", ADAPTER),
        }
    },
}


async def main(address, is_old=False):
    bus, calls = await MessageBus(address).connect(), set()

    def answer(call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [OBJECTS])
        if call.member == "RegisterMonitor" and is_old:
            return Message.new_error(call, "org.freedesktop.DBus.Error.UnknownMethod", "none")
        calls.add(call.member)
        print(call.member, flush=True)
        return Message.new_method_return(call)

    bus.add_message_handler(answer)
    await bus.request_name("org.bluez")
    print("ready", flush=True)
    for level in itertools.cycle((-60, -62)):
        await asyncio.sleep(0.05)
        if calls & {"RegisterMonitor", "StartDiscovery"}:
            change = ["org.bluez.Device1", {"RSSI": Variant("n", level)}, []]
            signal = BEACON, "org.freedesktop.DBus.Properties", "PropertiesChanged"
            await bus.send(Message.new_signal(*signal, "sa{sv}as", change))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
