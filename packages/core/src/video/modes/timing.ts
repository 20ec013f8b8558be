import type { Mode } from '../../contracts/video.js';

/** Pixels of a line, blanking included. */
export function htotal(mode: Mode): number {
  return mode.hactive + mode.hfrontPorch + mode.hsyncLen + mode.hbackPorch;
}

/** Lines of a frame, blanking included. An interlaced frame has two fields: 1125 lines for 1080i. */
export function vtotal(mode: Mode): number {
  const blanking = mode.vfrontPorch + mode.vsyncLen + mode.vbackPorch;
  if (!mode.interlaced) return mode.vactive + blanking;
  // Each field has half a line more than its porches say, except in the 1250-line system (VIC 39).
  const hasHalfLines = !(mode.vactive === 1080 && blanking === 85);
  return mode.vactive + 2 * blanking + (hasHalfLines ? 1 : 0);
}

/** Frames a second, or fields a second if interlaced. Not rounded. */
export function refreshHz(mode: Mode): number {
  const scansHz = (mode.clockKHz * 1000) / (htotal(mode) * vtotal(mode));
  return (scansHz * (mode.interlaced ? 2 : 1)) / (mode.doubleScan ? 2 : 1);
}

/** A mode's short name, such as "1024x768@60" or "1920x1080i@60". */
export function formatMode(mode: Mode): string {
  return `${mode.hactive}x${mode.vactive}${mode.interlaced ? 'i' : ''}@${Math.round(refreshHz(mode))}`;
}

/** Equal for two modes exactly if they put the same signal on the wires. */
export function timingKey(mode: Mode): string {
  return [
    [mode.clockKHz, mode.interlaced ?? false, mode.doubleScan ?? false],
    [mode.hactive, mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch, mode.hsync],
    [mode.vactive, mode.vfrontPorch, mode.vsyncLen, mode.vbackPorch, mode.vsync],
  ].join();
}

/** Whether clock, sizes, porches, sync polarities and scanning are equal. Labels such as `preferred` do not count. */
export function sameTiming(a: Mode, b: Mode): boolean {
  return timingKey(a) === timingKey(b);
}

/** Keeps the first mode of each timing. */
export function distinctModes(modes: readonly Mode[]): Mode[] {
  const byTiming = new Map<string, Mode>();
  for (const mode of modes) {
    const key = timingKey(mode);
    if (!byTiming.has(key)) byTiming.set(key, mode);
  }
  return [...byTiming.values()];
}

/** Best first: preferred, then larger area, higher refresh rate, higher clock. */
export function sortModes(modes: readonly Mode[]): Mode[] {
  return modes.toSorted(
    (a, b) =>
      Number(b.preferred ?? false) - Number(a.preferred ?? false) ||
      b.hactive * b.vactive - a.hactive * a.vactive ||
      // Rounded, so that 1080i at 60.00 Hz does not outrank 1080p at 59.94 Hz.
      Math.round(refreshHz(b)) - Math.round(refreshHz(a)) ||
      b.clockKHz - a.clockKHz,
  );
}

/** Whether a timing generator could make the mode at all: a picture, both sync pulses and no negative porch. */
export function isPossible(mode: Mode): boolean {
  const positive = [mode.clockKHz, mode.hactive, mode.hsyncLen, mode.vactive, mode.vsyncLen];
  const porches = [mode.hfrontPorch, mode.hbackPorch, mode.vfrontPorch, mode.vbackPorch];
  return (
    positive.every((figure) => Number.isSafeInteger(figure) && figure > 0) &&
    porches.every((figure) => Number.isSafeInteger(figure) && figure >= 0)
  );
}
