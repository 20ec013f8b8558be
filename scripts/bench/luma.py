"""Usage: python3 luma.py FILE WIDTH HEIGHT COUNT

Shows COUNT of the file's RGBA frames in turn with luma.lcd, on a bus that discards, and prints the cost of one as JSON.
"""

import json
import sys
import time

from luma.core.interface.serial import spi
from luma.lcd.device import ili9341
from PIL import Image


def nothing(*_args, **_keywords):
    pass


class Bus:
    open = close = nothing
    sent = 0

    def writebytes(self, data):
        self.sent += len(data)


class Lines:
    LOW, HIGH, OUT = 0, 1, 0
    setup = output = cleanup = nothing


width, height, count = map(int, sys.argv[2:])
with open(sys.argv[1], "rb") as file:
    chunks = iter(lambda: file.read(width * height * 4), b"")
    # It takes RGB, and the conversion is not counted against it.
    frames = [Image.frombytes("RGBA", (width, height), chunk).convert("RGB") for chunk in chunks]

bus, lines = Bus(), Lines()
device = ili9341(spi(spi=bus, gpio=lines), width=width, height=height, gpio=lines)
for frame in frames:
    device.display(frame)

bus.sent = 0
start = time.process_time()
for index in range(count):
    device.display(frames[index % len(frames)])
print(json.dumps({"cpuMs": (time.process_time() - start) * 1000 / count, "bytes": bus.sent / count}))
