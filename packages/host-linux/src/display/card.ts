import { closeSync, openSync } from 'node:fs';
import { errnoOf } from '../machine/failures.js';
import { type Libc, libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import type { KernelConnector } from './connectors.js';
import { type Canvas, drawPattern } from './pattern.js';

// The kernel's mode-setting interface. A request's number holds the size of its structure; the rest are offsets.
const SET_MASTER = 0x641e;
const DROP_MASTER = 0x641f;
const AUTH_MAGIC = 0x40046411;
const RESOURCES = { get: 0xc04064a0, crtcs: 8, connectors: 16, crtcCount: 36, connectorCount: 40 };
const CRTC = {
  get: 0xc06864a1,
  set: 0xc06864a2,
  count: 8,
  id: 12,
  fb: 16,
  x: 20,
  y: 24,
  hasMode: 32,
  mode: 36,
};
const ENCODER = { get: 0xc01464a6, crtc: 8, possibleCrtcs: 12 };
const CONNECTOR = {
  get: 0xc05064a7,
  modes: 8,
  modeCount: 32,
  encoderCount: 40,
  encoder: 44,
  id: 48,
  type: 52,
};
const FRAMEBUFFER = { get: 0xc01c64ad, add: 0xc01c64ae, remove: 0xc00464af, bitsPerPixel: 16 };
const DUMB = { create: 0xc02064b2, map: 0xc01064b3, destroy: 0xc00464b4, handle: 16, pitch: 20, offset: 8 };
const MODE = { bytes: 68, width: 4, height: 14, refreshHz: 24, flags: 28, interlaced: 0x10 };
/** In the order of the kernel's numbers. */
const CONNECTOR_TYPES =
  'Unknown VGA DVI-I DVI-D DVI-A Composite SVIDEO LVDS Component DIN DP HDMI-A HDMI-B TV eDP Virtual DSI DPI'.split(
    ' ',
  );
/** Lists are fetched in one call each; a card has at most 32 of each kind of object. */
const MAX_OBJECTS = 32;
const MAX_MODES = 512;

export interface CardMode {
  readonly width: number;
  readonly height: number;
  readonly clockKHz: number;
  readonly refreshHz: number;
  readonly interlaced: boolean;
  readonly structure: Buffer;
}

/** What a timing generator reads its pixels from. */
export interface Picture {
  readonly framebuffer: number;
  readonly x: number;
  readonly y: number;
}

/** A connector with the timing generator that drives it, or that could. */
export interface Pipe {
  readonly connector: number;
  readonly crtc: number;
  readonly modes: readonly CardMode[];
  /** Whether the timing generator also drives another connector. */
  readonly isShared: boolean;
  /** Both are absent while it is stopped. */
  readonly picture: Picture | undefined;
  readonly mode: CardMode | undefined;
}

interface ConnectorState {
  readonly id: number;
  readonly name: string;
  readonly crtc: number;
  readonly encoders: readonly number[];
  readonly modes: readonly CardMode[];
}

function idsIn(list: Buffer, count: number): number[] {
  return Array.from({ length: Math.min(count, list.length / 4) }, (_, index) => list.readUInt32LE(index * 4));
}

function modeAt(list: Buffer, index: number): CardMode {
  const structure = Buffer.from(list.subarray(index * MODE.bytes, (index + 1) * MODE.bytes));
  return {
    width: structure.readUInt16LE(MODE.width),
    height: structure.readUInt16LE(MODE.height),
    clockKHz: structure.readUInt32LE(0),
    refreshHz: structure.readUInt32LE(MODE.refreshHz),
    interlaced: (structure.readUInt32LE(MODE.flags) & MODE.interlaced) !== 0,
    structure,
  };
}

/** An open display device. Closing it frees its framebuffers, and the kernel's console then takes over again. */
export class Card {
  readonly #libc: Libc;
  readonly #fd: number;

  constructor(machine: Machine, file: string) {
    this.#libc = libcOf(machine);
    this.#fd = openSync(machine.path(file), 'r+');
    // The first to open a card becomes its master unasked.
    this.#succeeds(DROP_MASTER);
  }

  /**
   * Runs `work` with the right to set modes, and gives that right back so that a compositor can start at any
   * time. Returns false, having done nothing, if another program has it.
   */
  asMaster(work: () => void): boolean {
    if (!this.#succeeds(SET_MASTER) && !this.#isMaster()) return false;
    try {
      work();
    } finally {
      this.#succeeds(DROP_MASTER);
    }
    return true;
  }

  /** Undefined if no timing generator is free for it. */
  pipeOf({ type, typeIndex }: KernelConnector): Pipe | undefined {
    const [crtcList, connectorList] = [Buffer.alloc(MAX_OBJECTS * 4), Buffer.alloc(MAX_OBJECTS * 4)];
    const resources = this.#call(RESOURCES.get, {
      [RESOURCES.crtcs]: crtcList,
      [RESOURCES.connectors]: connectorList,
      [RESOURCES.crtcCount]: MAX_OBJECTS,
      [RESOURCES.connectorCount]: MAX_OBJECTS,
    });
    const ids = idsIn(connectorList, resources.readUInt32LE(RESOURCES.connectorCount));
    const connectors = ids.map((id) => this.#connector(id, false));
    const found = connectors.find(({ name }) => name === `${type}-${typeIndex}`);
    if (!found) return undefined;
    // Without a console, nobody has made the kernel list the modes yet.
    const own = found.modes.length > 0 ? found : this.#connector(found.id, true);
    const possible = own.encoders.reduce(
      (mask, id) => mask | this.#call(ENCODER.get, { 0: id }).readUInt32LE(ENCODER.possibleCrtcs),
      0,
    );
    const crtcs = idsIn(crtcList, resources.readUInt32LE(RESOURCES.crtcCount));
    const drivesAnother = (id: number): boolean =>
      connectors.some((other) => other !== found && other.crtc === id);
    const crtc = own.crtc || crtcs.find((id, index) => possible & (1 << index) && !drivesAnother(id));
    if (crtc === undefined) return undefined;
    const state = this.#call(CRTC.get, { [CRTC.id]: crtc });
    const framebuffer = own.crtc ? state.readUInt32LE(CRTC.fb) : 0;
    const picture = { framebuffer, x: state.readUInt32LE(CRTC.x), y: state.readUInt32LE(CRTC.y) };
    return {
      connector: own.id,
      crtc,
      modes: own.modes,
      isShared: drivesAnother(crtc),
      picture: framebuffer ? picture : undefined,
      mode: framebuffer ? modeAt(state.subarray(CRTC.mode), 0) : undefined,
    };
  }

  hasPicture(crtc: number): boolean {
    return this.#call(CRTC.get, { [CRTC.id]: crtc }).readUInt32LE(CRTC.fb) !== 0;
  }

  show({ crtc, connector }: Pipe, mode: CardMode, picture: Picture): void {
    const connectors = Buffer.alloc(4);
    connectors.writeUInt32LE(connector);
    const request = this.#structure(CRTC.set, {
      0: connectors,
      [CRTC.count]: 1,
      [CRTC.id]: crtc,
      [CRTC.fb]: picture.framebuffer,
      [CRTC.x]: picture.x,
      [CRTC.y]: picture.y,
      [CRTC.hasMode]: 1,
    });
    mode.structure.copy(request, CRTC.mode);
    this.#libc.ioctl(this.#fd, CRTC.set, request);
    // Keeps the list from the garbage collector until the call is over.
    connectors.fill(0);
  }

  stop({ crtc }: Pipe): void {
    this.#call(CRTC.set, { [CRTC.id]: crtc });
  }

  /** Zero if the framebuffer has gone. */
  bitsPerPixelOf({ framebuffer }: Picture): number {
    try {
      return this.#call(FRAMEBUFFER.get, { 0: framebuffer }).readUInt32LE(FRAMEBUFFER.bitsPerPixel);
    } catch {
      return 0;
    }
  }

  /** Black, or the test picture. */
  createPicture(
    { width, height }: CardMode,
    bitsPerPixel: Canvas['bitsPerPixel'],
    pattern: boolean,
  ): Picture {
    const buffer = this.#call(DUMB.create, { 0: height, 4: width, 8: bitsPerPixel });
    const [handle, pitchBytes] = [buffer.readUInt32LE(DUMB.handle), buffer.readUInt32LE(DUMB.pitch)];
    try {
      if (pattern) {
        const offset = this.#call(DUMB.map, { 0: handle }).readBigUInt64LE(DUMB.offset);
        this.#libc.writeMapped(this.#fd, offset, drawPattern({ width, height, pitchBytes, bitsPerPixel }));
      }
      const depth = Math.min(bitsPerPixel, 24);
      const fields = { 4: width, 8: height, 12: pitchBytes, 16: bitsPerPixel, 20: depth, 24: handle };
      return { framebuffer: this.#call(FRAMEBUFFER.add, fields).readUInt32LE(0), x: 0, y: 0 };
    } finally {
      // The framebuffer has its own hold on the memory.
      this.#call(DUMB.destroy, { 0: handle });
    }
  }

  destroyPicture({ framebuffer }: Picture): void {
    this.#call(FRAMEBUFFER.remove, { 0: framebuffer });
  }

  close(): void {
    closeSync(this.#fd);
  }

  /** Asking for no modes at all is what makes the kernel probe the connector. */
  #connector(id: number, probeFirst: boolean): ConnectorState {
    if (probeFirst) this.#call(CONNECTOR.get, { [CONNECTOR.id]: id });
    const [encoderList, modeList] = [Buffer.alloc(MAX_OBJECTS * 4), Buffer.alloc(MAX_MODES * MODE.bytes)];
    const state = this.#call(CONNECTOR.get, {
      0: encoderList,
      [CONNECTOR.modes]: modeList,
      [CONNECTOR.modeCount]: MAX_MODES,
      [CONNECTOR.encoderCount]: MAX_OBJECTS,
      [CONNECTOR.id]: id,
    });
    const encoder = state.readUInt32LE(CONNECTOR.encoder);
    const modeCount = Math.min(state.readUInt32LE(CONNECTOR.modeCount), MAX_MODES);
    const type = CONNECTOR_TYPES[state.readUInt32LE(CONNECTOR.type)] ?? '';
    return {
      id,
      name: `${type}-${state.readUInt32LE(CONNECTOR.type + 4)}`,
      crtc: encoder && this.#call(ENCODER.get, { 0: encoder }).readUInt32LE(ENCODER.crtc),
      encoders: idsIn(encoderList, state.readUInt32LE(CONNECTOR.encoderCount)),
      modes: Array.from({ length: modeCount }, (_, index) => modeAt(modeList, index)),
    };
  }

  /** Numbers become 32-bit fields, and buffers 64-bit pointers. */
  #structure(request: number, fields: Record<number, number | Buffer>): Buffer {
    const structure = Buffer.alloc((request >>> 16) & 0x3fff);
    for (const [offset, value] of Object.entries(fields)) {
      if (typeof value === 'number') structure.writeUInt32LE(value, Number(offset));
      else structure.writeBigUInt64LE(this.#libc.addressOf(value), Number(offset));
    }
    return structure;
  }

  #call(request: number, fields: Record<number, number | Buffer>): Buffer {
    const structure = this.#structure(request, fields);
    this.#libc.ioctl(this.#fd, request, structure);
    return structure;
  }

  #succeeds(request: number): boolean {
    try {
      this.#libc.ioctl(this.#fd, request, 0);
      return true;
    } catch {
      return false;
    }
  }

  /** For kernels before 5.8, where only root can take or drop the right. Only a master gets as far as EINVAL. */
  #isMaster(): boolean {
    try {
      this.#call(AUTH_MAGIC, {});
      return true;
    } catch (error) {
      return errnoOf(error) !== 'EACCES';
    }
  }
}
