import {
  type AppliedOverlay,
  applyOverlay,
  type DeviceTree,
  type DtNode,
  type Overlay,
  readOverlay,
} from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';
import { didYouMean } from '../../text/suggest.js';
import type { Events } from './events.js';
import type { BoardOverlay } from './types.js';

/** The overlays on a board's tree. It changes only the tree; the board then follows. */
export class LiveOverlays {
  private readonly applied = new Map<AppliedOverlay, BoardOverlay>();
  private lastId = 0;

  constructor(
    private readonly tree: DeviceTree,
    private readonly events: Events,
  ) {}

  get list(): BoardOverlay[] {
    return [...this.applied.values()];
  }

  apply(
    source: Overlay | string | URL,
    target?: DtNode,
    owner?: string,
  ): { handle: AppliedOverlay; entry: BoardOverlay } {
    const handle = applyOverlay(
      this.tree,
      typeof source === 'string' || source instanceof URL ? readOverlay(source) : source,
      {
        target,
      },
    );
    const entry = { id: ++this.lastId, name: handle.name, ...(owner !== undefined && { owner }) };
    this.applied.set(handle, entry);
    this.events.emit('overlay', { ...entry, applied: true });
    return { handle, entry };
  }

  /** For users. By name, the newest overlay of that name is meant. */
  remove(which: number | string): void {
    const found = [...this.applied].findLast(
      ([, { id, name }]) => name === which || String(id) === String(which),
    );
    if (!found) {
      const names = this.list.map(({ name }) => name);
      throw new FirstlightError(
        'no-such-overlay',
        `no overlay "${which}" is applied.${didYouMean(String(which), names)}`,
        {
          remedy: names.length > 0 ? `Applied are: ${names.join(', ')}.` : undefined,
        },
      );
    }
    const [handle, { name, owner }] = found;
    if (owner !== undefined) {
      throw new FirstlightError(
        'overlay-in-use',
        `${name} describes the add-on that is plugged into ${owner}`,
        {
          node: owner,
          remedy: 'Unplug the add-on, or unbind its connector.',
        },
      );
    }
    this.takeOff(handle);
  }

  /** For hardware that has gone: what rests on its overlay goes too. */
  force(handle: AppliedOverlay): void {
    for (let above = handle.blocker; above; above = handle.blocker) this.force(above);
    this.takeOff(handle);
  }

  private takeOff(handle: AppliedOverlay): void {
    handle.remove();
    const entry = this.applied.get(handle);
    this.applied.delete(handle);
    if (entry) this.events.emit('overlay', { ...entry, applied: false });
  }
}
