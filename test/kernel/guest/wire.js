// Reads the kernel's GPIO tracepoints as a logic analyser would read the pins.

/** Offsets on the rig's "wire_out" bank. */
const CLOCK = 0;
const MOSI = 1;
const FIRST_CHIP_SELECT = 2;

/** Every level that was put on a line, as `{ line, level, us }` with the line's global number. */
export function writesIn(trace) {
  return [...trace.matchAll(/(\d+\.\d+): gpio_value: (\d+) set (\d)/g)].map(([, seconds, line, level]) => ({
    line: Number(line),
    level: Number(level),
    us: Math.round(Number(seconds) * 1e6),
  }));
}

/**
 * The bits that a chip in this SPI mode samples in each frame, with the frame's first and last moment. Frames of
 * less than two bits, which no chip can take for a word, are left out. `clock` is the level before the trace.
 */
export function spiFrames(trace, { base, chipSelect, mode, clock = 0 }) {
  const samplingLevel = mode === 0 || mode === 3 ? 1 : 0;
  const frames = [];
  let frame;
  let mosi = 0;
  for (const { line, level, us } of writesIn(trace)) {
    if (line === base + MOSI) mosi = level;
    if (line === base + CLOCK) {
      if (frame && level !== clock && level === samplingLevel) frame.bits += mosi;
      clock = level;
    }
    if (line !== base + FIRST_CHIP_SELECT + chipSelect) continue;
    if (level === 0) {
      frame ??= { bits: '', startUs: us };
    } else if (frame) {
      frames.push({ ...frame, endUs: us });
      frame = undefined;
    }
  }
  return frames.filter(({ bits }) => bits.length > 1);
}
