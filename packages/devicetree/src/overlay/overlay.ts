import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import type { DeviceTree } from '../tree/tree.js';

/** A change to a device tree. Applying it leaves it as it is, so it may be applied any number of times. */
export interface Overlay {
  /** What messages call it; the name of its file, if it has one. */
  readonly name: string;
  /** Its fragments, fixups and symbols, as a `.dtbo` holds them. */
  readonly tree: DeviceTree;
  /**
   * As in a Raspberry Pi's config.txt, each is "name" or "name=value". They are looked up in the overlay's
   * `__overrides__`, then in the board's. So with an empty tree this is `dtparam`.
   */
  readonly parameters?: readonly string[] | undefined;
}

export function overlayError(
  code: string,
  overlay: Overlay,
  predicate: string,
  details: { location?: SourceLocation | undefined; remedy?: string } = {},
): DeviceTreeError {
  return new DeviceTreeError(code, `The overlay ${quoted(overlay.name)} ${predicate}.`, {
    ...details.location,
    remedy: details.remedy,
  });
}

export function malformed(overlay: Overlay, reason: string, location?: SourceLocation): DeviceTreeError {
  return overlayError('bad-overlay', overlay, `is malformed: ${reason}`, { location });
}
